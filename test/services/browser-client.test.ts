import { RpcController, RpcSubscription } from 'nestjs-jsonrpc-kit';
import { wsServer } from 'nestjs-jsonrpc-kit/ws';
import { ConformanceRpc } from '../conformance/methods';
import { useApp } from '../support/app';
import { bundleClient } from '../support/bundle';
import { useBrowser } from './browser';

@RpcController()
class Ticks {
  @RpcSubscription() async *ticks() {
    yield* [1, 2, 3];
  }
}

const open = useBrowser();
const configure = (nest: any) =>
  nest.use('/page', (_: any, response: any) => response.send('<title>Test</title>'));
const app = useApp({
  providers: [ConformanceRpc, Ticks],
  configure,
  options: { transports: [wsServer()] },
});

it('runs the bundled client in Chromium', async () => {
  const page = await open(`${app.origin}/page`);
  await page.addScriptTag({ content: bundleClient(['createClient', 'InvalidParamsError']).code });
  const outcome = await page.evaluate(`(async () => {
    const client = kit.createClient({ url: '/rpc', batch: true, id: 'uuid' });
    return Promise.all([
      client.service('').add({ a: 2, b: 3 }),
      client.call('next', [2n ** 64n]),
      client.call('add', ['x']).catch((error) => error instanceof kit.InvalidParamsError),
    ]);
  })()`);
  expect(outcome).toEqual([5, 2n ** 64n + 1n, true]);
});

it.each([
  ['127.0.0.1', [3, 1, 2, 3]],
  ['localhost', 'RpcTransportError'],
])(
  "subscribes over a browser's WebSocket, from its own origin alone: %s",
  async (host, expected) => {
    const page = await open(`${app.origin.replace('127.0.0.1', host)}/page`);
    await page.addScriptTag({ content: bundleClient(['createClient', 'wsClient']).code });
    const outcome = await page.evaluate(`(async () => {
    const client = kit.createClient({ transport: kit.wsClient({ url: '${app.url.replace('http', 'ws')}' }) });
    const seen = [await client.call('add', [1, 2])];
    for await (const tick of client.subscribe('ticks')) seen.push(tick);
    return seen;
  })().catch((error) => error.name)`);
    expect(outcome).toEqual(expected);
  },
);
