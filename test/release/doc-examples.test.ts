import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { runExamples } from '../support/run-examples';
import { typecheck } from '../support/typecheck';

const root = join(__dirname, '../..');
const pages = [
  'README.md',
  'CONTRIBUTING.md',
  'SECURITY.md',
  ...readdirSync(join(root, 'docs')).map((name) => `docs/${name}`),
].filter((name) => name.endsWith('.md'));
const read = (page: string) => readFileSync(join(root, page), 'utf8');

// The tutorial's blocks import each other, and the tests of the package follow it in a real app.
const examples = pages
  .filter((page) => page !== 'docs/getting-started.md')
  .flatMap((page) =>
    [...read(page).matchAll(/^```ts\r?\n(.*?)^```/gms)].map(({ 1: code = '', index, input }) => ({
      page,
      line: input.slice(0, index).split('\n').length + 1,
      code,
    })),
  );

it('compiles every TypeScript example', () => {
  const files = examples.map(({ page, line, code }) => [
    `${page.replace(/\W/g, '-')}-${line}.ts`,
    code,
  ]);
  expect(files.length).toBeGreaterThan(25);
  const generated = `export declare const types: import('nestjs-jsonrpc-kit').RpcTypes;`;
  expect(typecheck({ ...Object.fromEntries(files), 'rpc-types.ts': generated })).toEqual([]);
}, 120_000);

it('gets every result that an example shows', () => {
  const { checked, faults } = runExamples(examples);
  expect(faults).toEqual([]);
  expect(checked).toBeGreaterThan(0);
}, 120_000);

it('notices a wrong result, a throw, and a result that it cannot check', () => {
  const { checked, faults } = runExamples(
    [
      `1 + 1; // => 2\n'// 5'; // a remark\n[{ a: 1 }];\n// => [\n//   { a: 1 },\n// ]`,
      `1 + 1; // => 2\n1 + 1; // => '2'`,
      `await Promise.reject(new Error('no')); // => 1`,
      `2 + 3; // 5`,
      `[5]; // -> [5]`,
      `2 + 3; // => five`,
      `const five = 5; // => 5`,
      `function never() {\n  2 + 3; // => 6\n}`,
    ].map((code, index) => ({ page: `page${index}`, line: 1, code })),
  );
  expect(checked).toBe(5);
  expect(faults).toEqual([
    ...['page3:1', 'page4:1', 'page5:1', 'page6:1', 'page7:2'].map(
      (place) => `${place}: write a result as \`expression; // => literal\`, at the top level`,
    ),
    expect.stringMatching(/^page1:2: .*2 !== '2'/s),
    'page2:1 throws Error: no',
  ]);
});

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
