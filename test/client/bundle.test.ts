import { gzipSync } from 'node:zlib';
import { bundleClient, splitClient } from '../support/bundle';

it('keeps the HTTP client under 10.2 kB, minified and gzipped, with nothing from outside', () => {
  const { code, inputs } = bundleClient(['createClient']);
  expect(gzipSync(code).length).toBeLessThan(10_200);
  expect(
    inputs.filter((input) => !/^(<stdin>|dist\/esm\/(client|protocol|support)\/)/.test(input)),
  ).toEqual([]);
});

it('loads under 8.3 kB at first, where a bundler puts the streams into a chunk of their own', () => {
  const first = splitClient(['createClient']).filter(({ path }) => !path.includes('streams-'));
  expect(gzipSync(first.map(({ text }) => text).join('')).length).toBeLessThan(8300);
});
