// Prints the milliseconds that 1,000 methods add to a boot. It needs a fresh process, with cold code.
import { manyControllers } from './footprint.js';
import { inProcess } from './rpc-app.js';

async function timeBoot(providers: unknown[]) {
  const start = performance.now();
  await inProcess(providers);
  return performance.now() - start;
}

// The first boot pays for Nest's own start, which any app has.
await timeBoot([]);
const few = await timeBoot([]);
console.log((await timeBoot(manyControllers())) - few);
