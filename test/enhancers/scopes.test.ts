import {
  Catch,
  Inject,
  Injectable,
  Req,
  Scope,
  UnauthorizedException,
  UseFilters,
  UseGuards,
} from '@nestjs/common';
import {
  APP_FILTER,
  APP_INTERCEPTOR,
  APP_PIPE,
  ContextIdFactory,
  ModuleRef,
  REQUEST,
} from '@nestjs/core';
import { RpcController, RpcError, RpcMethod } from 'nestjs-jsonrpc-kit';
import { map } from 'rxjs';
import { platforms, withApp } from '../support/app.js';

let made = 0;
const results = async (replies) => (await replies).map(({ result, error }) => result ?? error);

@Injectable({ scope: Scope.REQUEST })
class Unit {
  readonly id = ++made;
  checkedBy: string;
  constructor(@Inject(REQUEST) readonly request) {}
}

@Injectable()
class UnitGuard {
  constructor(private readonly unit: Unit) {}
  canActivate() {
    this.unit.checkedBy = `guard of ${this.unit.request.body.name}`;
    return true;
  }
}

@RpcController()
class UnitRpc {
  constructor(
    private readonly unit: Unit,
    private readonly moduleRef: ModuleRef,
  ) {}
  @UseGuards(UnitGuard) @RpcMethod() async work(name: string, @Req() request) {
    const resolved = await this.moduleRef.resolve(Unit, ContextIdFactory.getByRequest(request));
    const { id, checkedBy } = this.unit;
    return { name, id, checkedBy, isOne: resolved === this.unit && request === this.unit.request };
  }
}

describe.each(platforms)('scopes on %s', (platform) => {
  const expectOwnUnits = async (app) => {
    const seen = await results(
      app.batch([
        ['work', ['a']],
        ['work', ['b']],
      ]),
    );
    seen.push(await app.server.call('work', ['c']));
    expect(seen).toMatchObject(
      ['a', 'b', 'c'].map((name) => ({ checkedBy: `guard of ${name}`, isOne: true })),
    );
    expect(new Set(seen.map(({ id }) => id)).size).toBe(3);
  };

  it('makes a request-scoped provider per call, shared by its guard and its handler', () =>
    withApp({ platform, providers: [Unit, UnitRpc] }, expectOwnUnits));

  it('does so for a class in "controllers"', () =>
    withApp({ platform, providers: [Unit], controllers: [UnitRpc] }, expectOwnUnits));

  it('does so after request-scoped middleware has given the request a scope', () => {
    const used = jest.fn();
    @Injectable()
    class UnitMiddleware {
      constructor(readonly unit: Unit) {}
      use(_request, _response, next) {
        used();
        next();
      }
    }
    class UnitModule {
      configure(consumer) {
        consumer.apply(UnitMiddleware).forRoutes('rpc');
      }
    }
    return withApp(
      { platform, imports: [{ module: UnitModule, providers: [Unit, UnitRpc] }] },
      async (app) => {
        await expectOwnUnits(app);
        expect(used).toHaveBeenCalledTimes(1);
      },
    );
  });

  it('runs request-scoped global interceptors, pipes and filters', () => {
    @Catch()
    class Enhancer {
      constructor(@Inject(REQUEST) private readonly request) {}
      intercept(_, next) {
        return next.handle().pipe(map((result) => [result, this.request.body]));
      }
      transform(value) {
        return `${value} ${this.request.headers.tag}`;
      }
      catch() {
        return new RpcError(1, this.request.body.text);
      }
    }
    @RpcController()
    class EchoRpc {
      @RpcMethod() echo(text: string) {
        return text;
      }
      @RpcMethod() fail(text: string) {
        throw new Error(text);
      }
    }
    const globals = [APP_INTERCEPTOR, APP_PIPE, APP_FILTER].map((provide) => ({
      provide,
      useClass: Enhancer,
      scope: Scope.REQUEST,
    }));
    return withApp({ platform, providers: [EchoRpc, ...globals] }, async (app) => {
      expect(
        await results(
          app.batch(
            [
              ['echo', ['a']],
              ['fail', ['b']],
            ],
            { tag: 'x' },
          ),
        ),
      ).toEqual([['a x', { text: 'a' }], { code: 1, message: 'b' }]);
    });
  });

  it('fails only the call whose provider cannot be made, through its filters', () => {
    @UseFilters({ catch: (thrown) => new RpcError(1, thrown.message) })
    @RpcController({ scope: Scope.REQUEST })
    class PickyRpc {
      constructor(@Inject(REQUEST) request) {
        if (request.body.name === 'bad') throw new UnauthorizedException('Unknown');
      }
      @RpcMethod() greet(name: string) {
        return name;
      }
    }
    return withApp({ platform, providers: [PickyRpc] }, async (app) => {
      expect(
        await results(
          app.batch([
            ['greet', ['bad']],
            ['greet', ['good']],
          ]),
        ),
      ).toEqual([{ code: 1, message: 'Unknown' }, 'good']);
    });
  });

  describe.each([Scope.DEFAULT, Scope.TRANSIENT, Scope.REQUEST])(
    'a controller of scope %d',
    (scope) => {
      @Injectable({ scope: Scope.TRANSIENT })
      class Counter {
        count = 0;
      }
      @Injectable({ scope: Scope.TRANSIENT })
      class TransientGuard {
        readonly refused = 'bad';
        canActivate(context) {
          return context.switchToHttp().getRequest().body.name !== this.refused;
        }
      }
      @UseGuards(TransientGuard)
      @RpcController({ scope })
      class CountRpc {
        constructor(private readonly counter: Counter) {}
        @RpcMethod() count(name: string) {
          return `${name} ${++this.counter.count}`;
        }
      }

      it('gets its transient providers and guards', () =>
        withApp({ platform, providers: [Counter, CountRpc] }, async (app) => {
          expect(
            await results(
              app.batch([
                ['count', ['a']],
                ['count', ['b']],
                ['count', ['bad']],
              ]),
            ),
          ).toMatchObject(['a 1', scope === Scope.DEFAULT ? 'b 2' : 'b 1', { code: -32003 }]);
        }));
    },
  );

  describe('durable providers', () => {
    beforeEach(() => {
      const trees = new Map();
      ContextIdFactory.apply({
        attach(contextId, { headers: { tenant } }: any) {
          if (!trees.has(tenant)) trees.set(tenant, ContextIdFactory.create());
          return {
            resolve: (info) => (info.isTreeDurable ? trees.get(tenant) : contextId),
            payload: { tenant },
          };
        },
      });
    });
    afterEach(() => ContextIdFactory.apply(undefined));

    @Injectable({ scope: Scope.REQUEST, durable: true })
    class Database {
      readonly id = ++made;
      constructor(@Inject(REQUEST) readonly payload) {}
    }
    @RpcController()
    class TenantRpc {
      constructor(private readonly database: Database) {}
      @RpcMethod() which() {
        return { id: this.database.id, ...this.database.payload };
      }
    }

    it('are made once per tenant, with its payload', () =>
      withApp({ platform, providers: [Database, TenantRpc] }, async (app) => {
        const ask = (tenant) => results(app.batch([['which'], ['which']], { tenant }));
        const [north, south] = [await ask('north'), await ask('south')];
        const first = { id: north[0].id, tenant: 'north' };
        expect([...north, ...(await ask('north'))]).toEqual([first, first, first, first]);
        expect(south).toEqual(Array(2).fill({ id: first.id + 1, tenant: 'south' }));
      }));
  });
});
