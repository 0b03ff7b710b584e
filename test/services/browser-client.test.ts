import { ConformanceRpc } from '../conformance/methods';
import { useApp } from '../support/app';
import { bundleClient } from '../support/bundle';
import { useBrowser } from './browser';

const open = useBrowser();
const configure = (nest: any) =>
  nest.use('/page', (_: any, response: any) => response.send('<title>Test</title>'));
const app = useApp({ providers: [ConformanceRpc], configure });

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
