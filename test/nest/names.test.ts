import { Module } from '@nestjs/common';
import { RpcContext, RpcController, RpcCtx, RpcMethod, RpcNamespace } from 'nestjs-jsonrpc-kit';
import { bootError, platforms, request, useApp, withApp } from '../support/app';

class Base {
  @RpcMethod()
  inherited() {
    return this.constructor.name;
  }

  @RpcMethod()
  overridden() {
    return 'base';
  }
}

@RpcController('math')
class MathRpc extends Base {
  @RpcMethod(['add', 'plus'])
  add(@RpcCtx() ctx: RpcContext) {
    return ctx.method;
  }

  @RpcMethod('')
  main(@RpcCtx() ctx: RpcContext) {
    return ctx.method;
  }

  override overridden() {
    return 'sub';
  }

  hidden() {
    return 'secret';
  }
}

@RpcController(['api/v1/calculator', 'calc'])
class CalculatorRpc {
  @RpcMethod()
  add(@RpcCtx() ctx: RpcContext) {
    return ctx.method;
  }
}

@RpcController('invoices')
class InvoicesRpc {
  @RpcMethod()
  list(@RpcCtx() ctx: RpcContext) {
    return ctx.method;
  }
}

@RpcNamespace('billing')
@Module({ controllers: [InvoicesRpc] })
class BillingModule {}

describe.each(platforms)('method names on %s', (platform) => {
  const app = useApp({ platform, imports: [BillingModule], providers: [MathRpc, CalculatorRpc] });

  it.each([
    ['math/add', 'math/add'],
    ['math.add', 'math/add'],
    ['math/plus', 'math/add'],
    ['math', 'math'],
    ['api/v1/calculator/add', 'api/v1/calculator/add'],
    ['api.v1/calculator.add', 'api/v1/calculator/add'],
    ['calc.add', 'api/v1/calculator/add'],
    ['billing/invoices/list', 'billing/invoices/list'],
    ['math/inherited', 'MathRpc'],
  ])('resolves %s to %s', async (name, canonical) => {
    expect((await app.call(name)).result).toBe(canonical);
  });

  it.each([
    'math/hidden',
    'math/overridden',
    'Math/add',
    'math_add',
    'math//add',
    'math/add/',
    'add',
    '',
    'invoices/list',
    'constructor',
    '__proto__',
    'math/toString',
  ])('does not know %j', async (name) => {
    expect((await app.call(name)).error.code).toBe(-32601);
  });

  it.each([
    ['/rpc/math', 'add', 'math/add'],
    ['/rpc/math/', 'add', 'math/add'],
    ['/rpc/math?x=1', '', 'math'],
    ['/rpc/api/v1', 'calculator.add', 'api/v1/calculator/add'],
    ['/rpc/api.v1.calculator', 'add', 'api/v1/calculator/add'],
  ])('takes the namespace from %s', async (path, method, canonical) => {
    expect((await app.post(request(method), {}, path)).body.result).toBe(canonical);
  });

  it('knows no method under an unknown namespace', async () => {
    expect((await app.post(request('math/add'), {}, '/rpc/nowhere')).body.error.code).toBe(-32601);
  });
});

it.each(['.', '_'] as const)(
  'makes %s the canonical separator, and accepts the others',
  (separator) =>
    withApp({ options: { separator }, providers: [MathRpc] }, async (app) => {
      const canonical = `math${separator}add`;
      for (const name of [canonical, 'math/add', 'math.add'])
        expect((await app.call(name)).result).toBe(canonical);
      expect(app.server.methods()).toContainEqual(
        expect.objectContaining({ name: canonical, aliases: [`math${separator}plus`] }),
      );
    }),
);

describe('a namespace with children', () => {
  const moduleOf = (name: string, prefix?: string | string[], children?: any[]) => {
    @RpcController(name)
    class Methods {
      @RpcMethod() run() {}
    }
    const module = Object.defineProperty(class {}, 'name', { value: name });
    Module({ providers: [Methods] })(module);
    if (prefix) RpcNamespace(prefix, { children })(module);
    return module;
  };

  it("puts its prefix before the children's own, at every depth", () => {
    const [bare, apart] = [moduleOf('bare'), moduleOf('apart', 'own')];
    const inner = moduleOf('inner', 'in', [bare]);
    const outer = moduleOf('outer', ['out', 'o'], [inner]);
    return withApp({ imports: [bare, inner, apart, outer] }, async ({ server, call }) => {
      const names = server.methods().map(({ name }) => name);
      expect(names.sort()).toEqual([
        'out/in/bare/run',
        'out/in/inner/run',
        'out/outer/run',
        'own/apart/run',
      ]);
      expect(await call('o.in.bare.run')).toHaveProperty('result');
      expect((await call('in/inner/run')).error.code).toBe(-32601);
    });
  });

  it('stops the boot on two parents, and on a circle', async () => {
    const child = moduleOf('Child');
    const imports = [child, moduleOf('A', 'a', [child]), moduleOf('B', 'b', [child])];
    expect(await bootError({ imports })).toContain('Child is a child of both A and B');
    RpcNamespace('c', { children: [imports[1]] })(child);
    expect(await bootError({ imports: [child] })).toContain('Child > A > Child');
  });

  it('refuses a child that a circular import leaves undefined', () => {
    expect(() => moduleOf('A', 'a', [undefined])).toThrow(/@RpcNamespace on A.*"children"/);
  });
});
