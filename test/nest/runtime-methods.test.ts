import { ExecutionContext, Inject, Injectable, Scope } from '@nestjs/common';
import { APP_GUARD, APP_INTERCEPTOR, REQUEST } from '@nestjs/core';
import { IsString } from 'class-validator';
import { RpcServer } from 'nestjs-jsonrpc-kit';
import { map } from 'rxjs';
import { z } from 'zod';
import { platforms, useApp } from '../support/app';

class Greeting {
  @IsString() name!: string;
}

@Injectable({ scope: Scope.REQUEST })
class ScopedGuard {
  constructor(@Inject(REQUEST) private readonly request: any) {}
  canActivate(context: ExecutionContext) {
    return this.request.headers['x-deny'] !== context.getHandler().name;
  }
}

@Injectable()
class Plugin {
  constructor(server: RpcServer) {
    server.add('plugin/early', () => 'early');
  }
}

describe.each(platforms)('run-time methods on %s', (platform) => {
  const wrap = {
    intercept: (_: unknown, next: any) => next.handle().pipe(map((data) => ({ data }))),
  };
  const app = useApp({
    platform,
    options: { endpoints: { admin: {} } },
    providers: [
      Plugin,
      { provide: APP_GUARD, useClass: ScopedGuard },
      { provide: APP_INTERCEPTOR, useValue: wrap },
    ],
  });

  it("run under the app's global enhancers, even if added in a constructor", async () => {
    expect((await app.call('plugin.early')).result).toEqual({ data: 'early' });
    expect((await app.call('plugin/early', [], { 'x-deny': 'plugin/early' })).error.code).toBe(
      -32003,
    );
  });

  it('get the params and the context, until they are removed with their aliases', async () => {
    app.server.add(['echo', 'repeat'], (params, ctx) => [params, ctx.method]);
    expect((await app.call('repeat', [1])).result.data).toEqual([[1], 'echo']);
    expect([app.server.remove('repeat'), app.server.remove('echo')]).toEqual([true, false]);
    expect((await app.call('echo')).error.code).toBe(-32601);
  });

  it.each([
    ['dto', Greeting],
    ['zod', z.object({ name: z.string() })],
    ['json', { type: 'object', properties: { name: { type: 'string' } } }],
  ])('are validated by a %s', async (name, params) => {
    app.server.add(name, (greeting: Greeting) => greeting.name, { params });
    expect((await app.call(name, ['Ada'])).result.data).toBe('Ada');
    expect((await app.call(name, { name: 1 })).error.data.violations).toMatchObject([
      { path: 'name' },
    ]);
  });

  it('fall back to the next version when one is removed', async () => {
    for (const version of [1, 2]) app.server.add('v', () => version, { version });
    app.server.remove('v@2');
    expect((await app.call('v')).result.data).toBe(1);
  });

  it('stay on their endpoint', async () => {
    app.server.endpoint('admin').add('secret', () => 1);
    expect(await app.server.endpoint('admin').call('secret')).toEqual({ data: 1 });
    expect((await app.call('secret')).error.code).toBe(-32601);
  });

  it('refuse a duplicate, a reserved name and a broken schema, and change nothing', async () => {
    expect(() => app.server.add(['fresh', 'plugin.early'], () => 1)).toThrow('Duplicate');
    expect(() => app.server.add('rpc.x', () => 1)).toThrow('reserved');
    expect(() => app.server.add('fresh', () => 1, { params: { type: 'objekt' } })).toThrow(
      /"fresh".*schema is invalid/,
    );
    expect((await app.call('fresh')).error.code).toBe(-32601);
  });
});
