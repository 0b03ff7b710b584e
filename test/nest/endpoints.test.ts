import { RpcContext, RpcController, RpcCtx, RpcMethod } from 'nestjs-jsonrpc-kit';
import { bootError, platforms, request, useApp } from '../support/app';

@RpcController('shop')
class ShopRpc {
  @RpcMethod() browse(@RpcCtx() ctx: RpcContext) {
    return ctx.state.trail;
  }
  @RpcMethod({ endpoints: ['default', 'admin'] }) both(@RpcCtx() ctx: RpcContext) {
    return [ctx.endpoint, ctx.method, ctx.state.trail];
  }
}

@RpcController('users', { endpoints: ['admin'] })
class UsersRpc {
  @RpcMethod() purge() {
    return 'purged';
  }
  @RpcMethod() crash() {
    throw new Error('detail');
  }
}

@RpcController('email')
class EmailRpc {
  @RpcMethod(['send', 'post'], { version: 1, deprecated: 'Use version 2' }) old() {
    return 1;
  }
  @RpcMethod('send', { version: 10 }) newest(@RpcCtx() ctx: RpcContext) {
    return ctx.method;
  }
  @RpcMethod('send', { version: 2 }) newer() {
    return 2;
  }
}

const mark = (name: string) => (ctx: RpcContext, next: () => Promise<unknown>) => {
  ctx.state.trail = [...((ctx.state.trail as string[]) ?? []), name];
  return next();
};

describe.each(platforms)('several endpoints on %s', (platform) => {
  const app = useApp({
    platform,
    providers: [ShopRpc, UsersRpc, EmailRpc],
    options: {
      middleware: [mark('root')],
      limits: { maxBatchSize: 2 },
      endpoints: {
        admin: {
          path: '/rpc/admin',
          middleware: [mark('admin')],
          debug: true,
          separator: '.',
          limits: { maxDepth: 3 },
        },
        inner: {},
      },
    },
  });
  const admin = async (message: unknown) => (await app.post(message, {}, '/rpc/admin')).body;

  it('keeps each method to its own', async () => {
    expect((await admin(request('users/purge'))).result).toBe('purged');
    expect((await admin(request('shop/browse'))).error.code).toBe(-32601);
    for (const [path, method] of [
      ['/rpc', 'users/purge'],
      ['/rpc', 'admin/users/purge'],
      ['/rpc/users', 'purge'],
    ]) {
      expect((await app.post(request(method), {}, path)).body.error.code).toBe(-32601);
    }
    await expect(app.server.call('users/purge')).rejects.toMatchObject({ code: -32601 });
    expect(await app.server.endpoint('admin').call('users/purge')).toBe('purged');
  });

  it('lists each by itself', () => {
    expect(
      app.server
        .endpoint('admin')
        .methods()
        .map(({ name }) => name),
    ).toEqual(['shop.both', 'users.crash', 'users.purge']);
    expect(app.server.methods().filter(({ name }) => name.startsWith('users'))).toEqual([]);
    expect(app.server.endpoint('inner').methods()).toEqual([]);
    expect(() => app.server.endpoint('nope')).toThrow('default, admin, inner');
  });

  it('inherits options, and runs its middleware after the inherited one', async () => {
    expect((await app.call('shop/both')).result).toEqual(['default', 'shop/both', ['root']]);
    expect((await admin(request('shop/both'))).result).toEqual([
      'admin',
      'shop.both',
      ['root', 'admin'],
    ]);
    expect((await admin([1, 2, 3])).error.data.limit).toBe('maxBatchSize');
    expect((await admin([[[[1]]]])).error.data.limit).toBe('maxDepth');
    expect((await admin(request('users/crash'))).error.data.cause.message).toBe('Error: detail');
  });

  it.each([
    ['email/send', 'email/send@10'],
    ['email.send@10', 'email/send@10'],
    ['email/send@2', 2],
    ['email/send@1', 1],
    ['email/post', 1],
  ])('resolves the version of %s', async (name, result) => {
    expect((await app.call(name)).result).toBe(result);
  });

  it('knows no other version, and describes a deprecated one', async () => {
    for (const name of ['email/send@3', 'email/send@', 'shop/browse@1'])
      expect((await app.call(name)).error.code).toBe(-32601);
    expect(app.server.methods()[0]).toMatchObject({
      name: 'email/send@1',
      aliases: ['email/post@1'],
      options: { deprecated: 'Use version 2' },
    });
  });
});

describe('the boot stops on', () => {
  it('an unknown endpoint', async () => {
    expect(await bootError({ providers: [UsersRpc] })).toMatch(
      /UsersRpc\.purge: there is no endpoint "admin"/,
    );
  });

  it('two endpoints on one path', async () => {
    expect(await bootError({ options: { endpoints: { admin: { path: 'rpc/' } } } })).toMatch(
      /"admin".*same path/,
    );
  });

  it.each([[2], [undefined]])('a second method with the version %s', async (version) => {
    @RpcController('email')
    class Rival {
      @RpcMethod('send', { version }) send() {}
    }
    expect(await bootError({ providers: [EmailRpc, Rival] })).toMatch(
      /Duplicate.*EmailRpc\.\w+ and Rival\.send/,
    );
  });
});
