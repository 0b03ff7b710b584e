import { Browser, chromium } from 'playwright-core';
import { program } from './service';

const args = [
  '--disable-gpu',
  '--disable-quic',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

/** Chromium, for the tests of a file. The function opens a page. */
export function useBrowser() {
  let browser: Browser;
  beforeAll(
    async () =>
      void (browser = await chromium.launch({
        executablePath: process.env.CHROMIUM ?? program('chromium'),
        args,
      })),
  );
  afterAll(() => browser?.close());
  return async (url: string, options = {}) => {
    const page = await browser.newPage(options);
    await page.goto(url);
    return page;
  };
}
