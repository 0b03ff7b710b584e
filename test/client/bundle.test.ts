import { gzipSync } from 'node:zlib';
import { bundleClient } from '../support/bundle';

it('keeps the HTTP client under 8 kB, minified and gzipped, with nothing from outside', () => {
  const { code, inputs } = bundleClient(['createClient']);
  expect(gzipSync(code).length).toBeLessThan(8000);
  expect(
    inputs.filter((input) => !/^(<stdin>|dist\/esm\/(client|protocol|support)\/)/.test(input)),
  ).toEqual([]);
});
