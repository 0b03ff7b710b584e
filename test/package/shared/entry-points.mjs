// Loads each entry point named in the arguments, by import and by require.
import assert from 'node:assert/strict';
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);
const names = (exports) => Object.keys(exports).filter((name) => name !== '__esModule');

for (const entryPoint of process.argv.slice(2)) {
  const imported = await import(entryPoint);
  const required = require(entryPoint);
  assert.notEqual(names(imported).length, 0, `${entryPoint} exports nothing`);
  assert.deepEqual(names(required).sort(), names(imported).sort());
  // Two copies would break class tokens.
  if (process.features.require_module)
    for (const name of names(imported)) assert.equal(required[name], imported[name], name);
}
