import { Controller, Get } from '@nestjs/common';
import { once } from 'node:events';
import { PassThrough } from 'node:stream';
import { bootError, platforms, useApp } from '../support/app';

let stream: PassThrough;

/** A feature as the package's own are written. */
const feature = (path: string): any => ({
  setup: ({ features }: any) =>
    features.addRoute({
      path,
      answer(_: unknown, body: Buffer | undefined) {
        stream = new PassThrough();
        stream.write(body ?? 'no body');
        return { status: 201, headers: { 'x-own': 'yes' }, body: stream };
      },
    }),
  start() {},
  stop() {},
});

@Controller()
class CatchAll {
  @Get('*') all() {
    return 'the app';
  }
}

describe.each(platforms)("a feature's route on %s", (platform) => {
  const app = useApp({
    platform,
    controllers: [CatchAll],
    options: { transports: [feature('/beside')] },
    configure: (nest) => nest.enableCors(),
  });

  it("streams its reply, with its own status and headers and the app's", async () => {
    const { status, headers, body } = await fetch(`${app.origin}/beside`, {
      method: 'POST',
      body: '{"not parsed"',
      headers: { 'content-type': 'application/json' },
    });
    expect([status, headers.get('x-own')]).toEqual([201, 'yes']);
    expect(headers.get('access-control-allow-origin')).toBe('*');
    const reader = body!.pipeThrough(new TextDecoderStream()).getReader();
    expect((await reader.read()).value).toBe('{"not parsed"');
    stream.end('last');
    expect((await reader.read()).value).toBe('last');
    expect((await reader.read()).done).toBe(true);
  });

  it('comes before a catch-all route, and destroys the stream of a caller that leaves', async () => {
    const { status, body } = await fetch(`${app.origin}/beside`);
    expect(status).toBe(201);
    const closed = once(stream, 'close').catch(() => undefined);
    await body!.cancel();
    await closed;
    expect(stream.destroyed).toBe(true);
  });

  it("stops the boot on the endpoint's own path", async () => {
    const message = await bootError({ platform, options: { transports: [feature('/rpc')] } });
    expect(message).toContain('two routes have the path /rpc');
  });
});
