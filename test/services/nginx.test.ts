import { UnauthorizedException, UseGuards } from '@nestjs/common';
import { RpcContext, RpcController, RpcCtx, RpcSubscription } from 'nestjs-jsonrpc-kit';
import { createClient, httpClient } from 'nestjs-jsonrpc-kit/client';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { NEVER, Subject } from 'rxjs';
import { request, startApp } from '../support/app';
import { until } from '../support/wait';
import { freePort, program, startService } from './service';

let live: Subject<number>;
let signal: AbortSignal;

@RpcController()
class Methods {
  @RpcSubscription() pushed(@RpcCtx() ctx: RpcContext) {
    signal = ctx.signal;
    return live;
  }
  @UseGuards({ canActivate: () => Promise.reject(new UnauthorizedException()) })
  @RpcSubscription()
  guarded() {
    return NEVER;
  }
}

/** An nginx whose proxy settings are all the defaults. */
async function startNginx(upstream: string) {
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), 'nginx-'));
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (kind) => `${kind}_temp_path ${kind};`,
  );
  writeFileSync(
    join(folder, 'nginx.conf'),
    `daemon off; master_process off; pid nginx.pid; error_log stderr;
    events {}
    http {
      access_log off; ${temporary.join(' ')}
      server { listen 127.0.0.1:${port}; location / { proxy_pass ${upstream}; } }
    }`,
  );
  const args = ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'];
  const service = await startService(program('nginx', 'nginx-light'), args, port);
  return {
    url: `http://127.0.0.1:${port}/rpc`,
    async stop() {
      await service.stop();
      rmSync(folder, { recursive: true });
    },
  };
}

describe.each(['express', 'fastify'] as const)('a stream from %s through nginx', (platform) => {
  let app: Awaited<ReturnType<typeof startApp>>;
  let nginx: Awaited<ReturnType<typeof startNginx>>;
  beforeAll(async () => {
    app = await startApp({ platform, providers: [Methods] });
    nginx = await startNginx(new URL(app.url).origin);
  });
  afterAll(async () => {
    await nginx.stop();
    await app.close();
  });

  it.each(['the source ends', 'the reader leaves'])(
    'flows event by event until %s',
    async (end) => {
      live = new Subject();
      const client = createClient({ transport: httpClient({ url: nginx.url }) });
      try {
        const events = client.subscribe('pushed');
        let next = events.next();
        await until(() => live.observed);
        for (const value of [1, 2, 3]) {
          live.next(value);
          expect(await next).toEqual({ done: false, value });
          next = events.next();
        }
        expect(signal.aborted).toBe(false);
        if (end === 'the source ends') {
          live.complete();
        } else {
          await events.return!();
          await until(() => signal.aborted);
        }
        expect((await next).done).toBe(true);
      } finally {
        await client.close();
      }
    },
  );

  it('keeps the status of a refusal', async () => {
    const response = await fetch(nginx.url, {
      method: 'POST',
      headers: { 'content-type': 'application/json', accept: 'text/event-stream' },
      body: JSON.stringify(request('guarded')),
    });
    expect(response.headers.get('server')).toMatch(/^nginx/);
    expect(response.status).toBe(401);
    expect(await response.json()).toMatchObject({ error: { code: -32001 } });
  });
});
