import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { typecheck } from '../support/typecheck';

const root = join(__dirname, '../..');
const pages = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(root, 'docs')).map((name) => `docs/${name}`),
].filter((name) => name.endsWith('.md'));
const read = (page: string) => readFileSync(join(root, page), 'utf8');

it('compiles every TypeScript example', () => {
  const examples = pages.flatMap((page) =>
    [...read(page).matchAll(/^```ts\r?\n(.*?)^```/gms)].map(([, code], index) => [
      `${page.replace(/\W/g, '-')}-${index + 1}.ts`,
      code,
    ]),
  );
  expect(examples.length).toBeGreaterThan(25);
  const generated = `export declare const types: import('nestjs-jsonrpc-kit').RpcTypes;`;
  expect(typecheck({ ...Object.fromEntries(examples), 'rpc-types.ts': generated })).toEqual([]);
}, 120_000);

it.each(pages)('%s links only to files and headings that exist', (page) => {
  const anchorsOf = (file: string) =>
    [...read(file).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)].filter(
    ([, path, anchor]) => {
      const file = path ? join(dirname(page), path) : page;
      return !existsSync(join(root, file)) || (anchor && !anchorsOf(file).includes(anchor));
    },
  );
  expect(broken.map(([link]) => link)).toEqual([]);
});
