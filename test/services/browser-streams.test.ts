import { buildSync } from 'esbuild';
import {
  RpcContext,
  RpcController,
  RpcCtx,
  RpcMethod,
  RpcSubscription,
  tracked,
} from 'nestjs-jsonrpc-kit';
import { once } from 'node:events';
import type { Socket } from 'node:net';
import { useApp } from '../support/app';
import { deferred } from '../support/wait';
import { useBrowser } from './browser';

let gate = deferred();
let stream: Socket;
const tokens: unknown[] = [];

@RpcController()
class Methods {
  @RpcSubscription() async *count(@RpcCtx() ctx: RpcContext) {
    const last = Number(ctx.lastEventId ?? 0);
    for (const n of [last + 1, last + 2]) yield tracked(String(n), n);
    if (!ctx.signal.aborted) await once(ctx.signal, 'abort');
  }
  @RpcMethod() async slow(@RpcCtx() ctx: RpcContext) {
    ctx.progress(1, 2, 'half');
    await gate.promise;
    return 'slow';
  }
  @RpcMethod() quick() {
    return 'quick';
  }
}

const open = useBrowser();
const app = useApp({
  providers: [Methods],
  configure(nest: any) {
    nest.enableCors();
    nest.use('/page', (_: any, response: any) => response.send('<title>Test</title>'));
    nest.use((request: any, _: any, next: () => void) => {
      if (request.headers['x-token']) {
        tokens.push(request.headers['x-token']);
        stream = request.socket;
      }
      next();
    });
  },
});

const contents = `
  export { createClient } from 'nestjs-jsonrpc-kit/client';
  export { queryUtils } from 'nestjs-jsonrpc-kit/query';
  export { QueryClient } from '@tanstack/query-core';`;
const [bundle] = buildSync({
  stdin: { contents, resolveDir: __dirname },
  bundle: true,
  minify: true,
  globalName: 'kit',
  write: false,
}).outputFiles;

/** Runs a function's body on a page whose origin is not the endpoint's. */
async function inPage(options: object, body: string) {
  gate = deferred();
  const page = await open(`${app.origin.replace('127.0.0.1', 'localhost')}/page`);
  await page.addScriptTag({ content: bundle.text });
  await page.exposeFunction('cut', () => void stream.destroy());
  await page.exposeFunction('release', () => gate.resolve());
  return page.evaluate(`(async () => {
    const client = kit.createClient(${JSON.stringify({ url: app.url, ...options })});
    try { ${body} } finally { await client.close(); }
  })()`);
}

it('resumes a subscription with a header after each cut', async () => {
  const body = `
    const seen = [];
    for await (const n of client.subscribe('count', [], { onGap: () => seen.push('gap') })) {
      seen.push(n);
      if (n === 6) return seen;
      if (n % 2 === 0) await cut();
    }`;
  expect(await inPage({ headers: { 'x-token': 'a' } }, body)).toEqual([1, 2, 3, 4, 5, 6]);
  expect(tokens).toEqual(['a', 'a', 'a']);
});

it('reports progress while the method runs', async () => {
  const body = `
    const seen = [];
    const onProgress = (progress) => { seen.push(progress); release(); };
    seen.push(await client.call('slow', [], { onProgress }));
    return seen;`;
  expect(await inPage({}, body)).toEqual([{ progress: 1, total: 2, message: 'half' }, 'slow']);
});

it('settles a query before the slow one of its streamed batch', async () => {
  const body = `
    const cache = new kit.QueryClient();
    const query = (name) => cache.fetchQuery(kit.queryUtils(client).queryOptions(name));
    const send = fetch;
    let requests = 0;
    window.fetch = (...args) => { requests++; return send(...args); };
    const slow = query('slow');
    const quick = await query('quick');
    await release();
    return [quick, await slow, requests];`;
  expect(await inPage({ batch: true, streamBatches: true }, body)).toEqual(['quick', 'slow', 1]);
});
