import fastifyHelmet from '@fastify/helmet';
import helmet from 'helmet';
import { apiKey, auth } from 'nestjs-jsonrpc-kit/auth';
import { docs } from 'nestjs-jsonrpc-kit/docs';
import { Page } from 'playwright-core';
import { ShopRpc } from '../describe/shop';
import { Platform, platforms, withApp } from '../support/app';
import { useBrowser } from './browser';

const open = useBrowser();

/** Opens the page behind a global prefix and helmet, and checks that it stays on its own host and runs no description. */
function onPage(platform: Platform, ui: any, test: (page: Page) => Promise<void>) {
  const middleware = [
    auth({ strategies: [apiKey({ keys: { secret: { id: 1 } } })], except: ['rpc.*'] }),
  ];
  const configure = (nest: any) => (
    nest.setGlobalPrefix('api'),
    platform === 'express' ? nest.use(helmet()) : nest.register(fastifyHelmet)
  );
  return withApp(
    {
      platform,
      providers: [ShopRpc],
      configure,
      options: { middleware, docs: docs({ title: 'Shop', version: '1', ui }) },
    },
    async ({ origin }) => {
      const page = await open('about:blank');
      const loaded: string[] = [];
      page.setDefaultTimeout(20_000);
      await page
        .on('response', (response) => loaded.push(response.url()))
        .goto(`${origin}/api/rpc/docs`);
      await test(page);
      expect(loaded.filter((url) => !url.includes(origin) && !url.startsWith('data:'))).toEqual([]);
      expect([
        await page.evaluate('window.hacked'),
        await page.locator('img[src="x"]').count(),
      ]).toEqual([undefined, 0]);
      await page.close();
    },
  );
}

it.each(platforms)(
  'Swagger UI on %s groups by namespace, and "Try it out" works with credentials',
  (platform) =>
    onPage(platform, undefined, async (page) => {
      await page.getByRole('button', { name: 'Authorize', exact: true }).click();
      await page.locator('.modal-ux input').fill('secret');
      await page.locator('.modal-ux button.authorize').click();
      await page.locator('.modal-ux .btn-done').click();
      expect(await page.locator('.opblock-tag > a').allInnerTexts()).toEqual([
        'clock',
        'math',
        'orders',
        'trees',
      ]);

      await page.locator('#operations-math-rpc_math_add .opblock-summary-method').click();
      await page.getByRole('button', { name: 'Try it out' }).click();
      await page.getByRole('button', { name: 'Execute' }).click();
      expect(
        JSON.parse(await page.locator('.live-responses-table .highlight-code code').innerText()),
      ).toEqual({ jsonrpc: '2.0', result: 5, id: 1 });
      await page.locator('#operations-orders-rpc_orders_create_2 .opblock-summary-method').click();
      await page.getByText('<img src=x').first().waitFor();
    }),
);

it.each([
  ['rapidoc', '/api/rpc/math/add'],
  ['redoc', '<img src=x'],
])('%s shows the methods', (ui, text) =>
  onPage('express', ui, (page) => page.getByText(text).first().waitFor()),
);
