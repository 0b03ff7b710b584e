import { Injectable, Module } from '@nestjs/common';
import { ValidateNested } from 'class-validator';
import {
  JsonRpcModule,
  JsonRpcOptionsFactory,
  RpcContext,
  RpcController,
  RpcMethod,
  RpcParam,
} from 'nestjs-jsonrpc-kit';
import { bootError, platforms, withApp } from '../support/app';

@RpcController('a')
class First {
  @RpcMethod()
  ping() {
    return 'pong';
  }
}

describe.each(platforms)('forRootAsync on %s', (platform) => {
  @Injectable()
  class Config implements JsonRpcOptionsFactory {
    path = '/from-config';
    createJsonRpcOptions() {
      return { path: this.path };
    }
  }
  @Module({ providers: [Config], exports: [Config] })
  class ConfigModule {}

  it.each([
    [
      'a factory',
      {
        imports: [ConfigModule],
        inject: [Config],
        useFactory: async ({ path }: Config) => ({ path }),
      },
    ],
    ['a class', { useClass: Config }],
    ['an existing provider', { imports: [ConfigModule], useExisting: Config }],
  ])('takes its options from %s', (_, source) =>
    withApp(
      {
        platform,
        options: null,
        imports: [JsonRpcModule.forRootAsync(source)],
        providers: [First],
        path: '/from-config',
      },
      async (app) => {
        expect((await app.call('a/ping')).result).toBe('pong');
      },
    ),
  );
});

describe('a set-up mistake stops the boot', () => {
  const errorOf = (...providers: any[]) => bootError({ providers });

  it('a duplicate name, in any spelling', async () => {
    @RpcController()
    class Second {
      @RpcMethod(['other', 'a.ping'])
      other() {}
    }
    expect(await errorOf(First, Second)).toMatch(
      /Duplicate method name "a\/ping".*First\.ping and Second\.other.*Rename/,
    );
  });

  it.each([
    ['rpc.discover', /Bad\.run.*reserved/],
    ['rpc/x', /Bad\.run.*reserved/],
    ['', /Bad\.run.*no valid method name/],
    ['send@2', /Bad\.run.*"version"/],
    ['two words', /Bad\.run.*without spaces/],
  ])('the name %j', async (name, message) => {
    @RpcController()
    class Bad {
      @RpcMethod(name)
      run() {}
    }
    expect(await errorOf(Bad)).toMatch(message);
  });

  it('a method on a class that is no controller', async () => {
    @Injectable()
    class Plain {
      @RpcMethod()
      run() {}
    }
    expect(await errorOf(Plain)).toMatch(/Plain\.run.*Add @RpcController\(\) to Plain/);
  });

  it('a static method', () => {
    expect(() => {
      class Static {
        @RpcMethod()
        static run() {}
      }
      return Static;
    }).toThrow(/Static\.run.*instance method/);
  });

  it('a parameter without a name', async () => {
    @RpcController()
    class Nameless {
      @RpcMethod()
      run(id: string, { flag }: { flag: boolean }) {
        return [id, flag];
      }
    }
    expect(await errorOf(Nameless)).toMatch(/Nameless\.run, parameter 2.*destructured.*@RpcParam/);
  });

  it('a context without its decorator', async () => {
    @RpcController()
    class Forgetful {
      @RpcMethod()
      run(ctx: RpcContext) {
        return ctx.id;
      }
    }
    expect(await errorOf(Forgetful)).toMatch(/Forgetful\.run.*@RpcCtx\(\)/);
  });

  it('two parameters with one name', async () => {
    @RpcController()
    class Twice {
      @RpcMethod()
      run(id: string, @RpcParam('id') other: string) {
        return id + other;
      }
    }
    expect(await errorOf(Twice)).toMatch(/Twice\.run.*"id"/);
  });

  it('a compiler that records no types', async () => {
    class Untyped {
      run(dto: unknown) {
        return dto;
      }
    }
    RpcMethod()(
      Untyped.prototype,
      'run',
      Object.getOwnPropertyDescriptor(Untyped.prototype, 'run')!,
    );
    RpcController()(Untyped);
    expect(await errorOf(Untyped)).toMatch(/Untyped\.run.*emitDecoratorMetadata/);
  });

  it('a nested DTO without its class', async () => {
    class Outer {
      @ValidateNested() inner!: object;
    }
    @RpcController()
    class Nested {
      @RpcMethod()
      run(dto: Outer) {
        return dto;
      }
    }
    expect(await errorOf(Nested)).toMatch(/Nested\.run: Outer\.inner.*@Type/);
  });

  it('an unknown option of a method', async () => {
    @RpcController()
    class Typo {
      @RpcMethod('run', { timeout: 5 } as any)
      run() {}
    }
    expect(await errorOf(Typo)).toMatch(/Typo\.run: unknown option "timeout".*timeoutMs/);
  });

  it.each([
    [{ pth: '/x' }, /unknown option "pth".*path/],
    [{ path: '/rpc/:id' }, /"path" must be a plain path/],
    [
      { limits: { maxBatchSize: 0 } },
      /limits.*"maxBatchSize" must be an integer of at least 1, but is 0/,
    ],
    [{ limits: { timeoutMs: 2 ** 31 } }, /"timeoutMs" must be/],
    [{ limits: { maxBody: 1 } }, /unknown option "maxBody"/],
    [{ validation: { whitelst: true } }, /unknown option "whitelst"/],
    [{ hooks: { onFail() {} } }, /unknown option "onFail"/],
    [{ separator: '-' }, /"separator" must be/],
    [{ codecs: [] }, /"codecs" must be a non-empty array/],
    [{ debug: 'false' }, /"debug" must be true or false/],
  ])('the options %j', async (options, message) => {
    expect(await bootError({ options: options as any })).toMatch(message);
  });

  it('the module imported twice', async () => {
    expect(await bootError({ imports: [JsonRpcModule.forRoot({ path: '/b' })] })).toMatch(
      /imported twice.*"endpoints"/,
    );
  });
});
