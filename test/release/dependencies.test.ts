import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

const root = join(__dirname, '../..');
const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

/** Every server has these. They are optional peers only so that npm spares a front end. */
const NEST = ['@nestjs/common', '@nestjs/core', 'reflect-metadata', 'rxjs'];

/** The files that importing an entry point loads. */
function loadedBy(entryPoint: string): string[] {
  const script = `
    import { createRequire, register } from 'node:module';
    const hook = "import fs from 'node:fs'; export const load = (url, context, next) => (fs.writeSync(1, url + '\\\\n'), next(url, context))";
    register('data:text/javascript,' + encodeURIComponent(hook));
    await import('${manifest.name}${entryPoint}');
    console.log(Object.keys(createRequire(import.meta.url).cache).join('\\n'));`;
  const output = execFileSync(process.execPath, ['--input-type=module', '--eval', script], {
    cwd: root,
    encoding: 'utf8',
  });
  return output.replaceAll('\\', '/').split('\n');
}

it('has at most four required dependencies', () => {
  expect(Object.keys(manifest.dependencies).length).toBeLessThanOrEqual(4);
});

it('has npm install the validators as peers, and no Nest', () => {
  const required = Object.keys(manifest.peerDependencies).filter(
    (name) => !manifest.peerDependenciesMeta[name]?.optional,
  );
  expect(required).toEqual(['class-transformer', 'class-validator']);
});

it('loads no optional peer and no optional feature with the root', () => {
  const files = loadedBy('');
  const features = Object.keys(manifest.peerDependenciesMeta).filter(
    (name) => !NEST.includes(name),
  );
  const peers = [...features, 'commander'].join('|');
  const optional = new RegExp(
    `/node_modules/(${peers})/|/dist/esm/(transports|middleware|describe|discovery|dialects|mcp|cli|testing)/`,
  );
  expect(files).toContainEqual(expect.stringMatching(/dist\/esm\/server\/dispatch\/dispatcher/));
  expect(files.filter((file) => optional.test(file))).toEqual([]);
});

it.each(['/client', '/codec', '/xml-rpc', '/hyperf'])('loads no Nest with %s', (entryPoint) => {
  const files = loadedBy(entryPoint);
  expect(files).toContainEqual(expect.stringMatching(/dist\/esm\/protocol\/rpc-error/));
  expect(files.filter((file) => file.includes('/node_modules/'))).toEqual([]);
});

it('has no `any` in its public API', () => {
  expect(
    readFileSync(join(root, 'test/api/public.api.md'), 'utf8').match(/.*\bany\b.*/g),
  ).toBeNull();
});
