import { cpus } from 'node:os';
import { connections } from './connections.js';
import { mcp, streams, types } from './features.js';
import { footprint } from './footprint.js';
import { guarded } from './guarded.js';
import { http } from './http.js';
import { scaling } from './scaling.js';

const parts: Record<string, () => Promise<void>> = {
  guarded,
  http,
  types,
  streams,
  mcp,
  connections,
  footprint,
  scaling,
};
const wanted = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts);
const unknown = wanted.find((name) => !Object.hasOwn(parts, name));
if (unknown)
  throw new Error(`No benchmark "${unknown}". There are: ${Object.keys(parts).join(', ')}.`);

console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0].model}`);
for (const name of wanted) await parts[name]();
