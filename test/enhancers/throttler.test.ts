import { APP_GUARD } from '@nestjs/core';
import { SkipThrottle, Throttle, ThrottlerGuard, ThrottlerModule } from '@nestjs/throttler';
import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import { platforms, request, useApp } from '../support/app.js';

@RpcController()
class LimitedRpc {
  @RpcMethod() single() {
    return 'ok';
  }
  @RpcMethod() batched() {
    return 'ok';
  }
  @RpcMethod() local() {
    return 'ok';
  }
  @Throttle({ default: { limit: 1 } }) @RpcMethod(['mail/send', 'mail/post']) send() {
    return 'ok';
  }
  @SkipThrottle() @RpcMethod() free() {
    return 'ok';
  }
}

describe.each(platforms)('@nestjs/throttler on %s', (platform) => {
  const app = useApp({
    platform,
    imports: [ThrottlerModule.forRoot([{ ttl: 60_000, limit: 2 }])],
    providers: [LimitedRpc, { provide: APP_GUARD, useClass: ThrottlerGuard }],
  });
  const outcomes = async (...methods) =>
    (await app.batch(methods.map((method) => [method]))).map(
      ({ result, error }) => result ?? error.code,
    );

  it('counts a call once, sets its headers, and refuses with 429', async () => {
    expect((await app.post(request('single'))).headers.get('x-ratelimit-remaining')).toBe('1');
    expect((await app.post(request('single'))).body.result).toBe('ok');
    const { status, headers, body } = await app.post(request('single'));
    expect([status, body.error.code]).toEqual([429, -32005]);
    expect(Number(headers.get('retry-after'))).toBeGreaterThan(0);
  });

  it('counts each call of a batch', async () => {
    expect(await outcomes('batched', 'batched', 'batched', 'free')).toEqual([
      'ok',
      'ok',
      -32005,
      'ok',
    ]);
  });

  it('counts all spellings of a method against its @Throttle()', async () => {
    expect(await outcomes('mail/send', 'mail.send', 'mail/post')).toEqual(['ok', -32005, -32005]);
  });

  it('honours @SkipThrottle()', async () => {
    expect(await outcomes('free', 'free', 'free')).toEqual(['ok', 'ok', 'ok']);
  });

  it('counts in-process calls by the address they give', async () => {
    const from = (ip) => app.server.call('local', [], { ip }).catch(({ code }) => code);
    const seen = [];
    for (const ip of ['127.0.0.2', '127.0.0.2', '127.0.0.2', '127.0.0.3'])
      seen.push(await from(ip));
    expect(seen).toEqual(['ok', 'ok', -32005, 'ok']);
  });
});
