import * as nest from '@nestjs/common';
import { Catch, HttpException, UseFilters, UseInterceptors, ValidationPipe } from '@nestjs/common';
import { APP_FILTER, BaseExceptionFilter } from '@nestjs/core';
import { IsInt } from 'class-validator';
import createError from 'http-errors';
import { ForbiddenError, InternalError, InvalidParamsError, RpcError } from 'nestjs-jsonrpc-kit';
import { catchError, throwError } from 'rxjs';
import { platforms, useApp, withApp } from '../support/app';
import { ask, expectSame, twins } from './twins';

class Item {
  @IsInt() qty: number;
}
class StockError extends RpcError {
  readonly #sku = 'a';
  sku() {
    return this.#sku;
  }
}
class Gone extends RpcError {
  override readonly httpStatus = 410;
}

let toThrow: unknown;
const taken = { code: 'EMAIL_TAKEN', message: 'Taken' };
const refusing = {
  transform() {
    throw toThrow;
  },
};
const handlers = (...decorators: ClassDecorator[]) =>
  twins(({ Handlers, Handler, Whole, One }) => {
    @Handlers()
    class Shop {
      @Handler('fail') fail() {
        throw toThrow;
      }
      @Handler('stream') stream() {
        return throwError(() => toThrow);
      }
      @Handler('piped') piped(@One('id', refusing) _id: string) {}
      @Handler('own') own(@Whole() _item: Item) {}
      @Handler('checked') checked(@Whole(new ValidationPipe()) _item: Item) {}
    }
    decorators.forEach((decorate) => decorate(Shop));
    return Shop;
  });

describe.each(platforms)('the body of an exception on %s', (platform) => {
  const app = useApp({ platform, controllers: handlers() });
  const both = (thrown, name = 'fail') => {
    toThrow = thrown;
    return expectSame(app, name, name === 'piped' ? { id: 'a' } : {});
  };

  it.each([
    [new nest.ConflictException(taken), -32000],
    [new nest.BadRequestException(taken), -32000],
    [new nest.UnauthorizedException(taken), -32001],
    [new nest.ForbiddenException({ missing: ['admin'] }), -32003],
    [new HttpException({ retryAt: new Date(0) }, 429), -32005],
    [new nest.BadRequestException(['one', 'two']), -32000],
    [new HttpException([{ field: 'a' }], 422), -32000],
    [new nest.NotFoundException('No', { description: 'NO_ORDER', cause: 'secret' }), -32000],
  ])('is data.body for %s', async (thrown, code) => {
    const { rest, rpc } = await both(thrown);
    expect(rpc.error.code).toBe(code);
    const started = code === -32005 ? true : undefined;
    expect(rpc.error.data).toEqual({ status: rest.verdict, body: rest.error, started });
  });

  it.each([
    new nest.ConflictException('Taken', { errorCode: 'E1' } as object),
    new HttpException('Taken', 409, { errorCode: 'E1' } as object),
  ])('has the errorCode of %s where the route has it', async (thrown) => {
    const { rest, rpc } = await both(thrown);
    expect(rpc.error.data.body).toEqual(rest.error.errorCode && rest.error);
  });

  it("is left out for each of Nest's exceptions with only a message", async () => {
    const classes = Object.values<any>(nest).filter(
      (each) => each?.prototype instanceof HttpException,
    );
    const refusals = classes
      .map((Class) => new Class('No'))
      .filter((each) => each.getStatus() < 500);
    expect(refusals.length).toBeGreaterThan(10);
    for (const thrown of refusals)
      expect((await both(thrown)).rpc.error.data).toEqual({ status: thrown.getStatus() });
  });

  it('is left out if JSON cannot hold it', async () => {
    toThrow = new nest.ConflictException({ id: 1n });
    expect((await ask(app, 'rpc', 'fail')).error.data).toEqual({ status: 409 });
  });

  it('stands beside the violations of a pipe', async () => {
    const { rest, rpc } = await both(new nest.BadRequestException(taken), 'piped');
    const violations = [{ path: 'id', rule: 'pipe', message: 'Taken' }];
    expect(rpc.error.data).toEqual({ violations, body: rest.error });
    const plain = await both(new nest.BadRequestException(['Taken']), 'piped');
    expect(plain.rpc.error.data).toEqual({ violations });
  });

  it.each([createError(404, 'No order'), { statusCode: 403, message: 'No' }])(
    'gives the status and message of %j',
    async (thrown) => {
      const { rest, rpc } = await both(thrown);
      expect(rpc.error.message).toBe(rest.error.message);
    },
  );

  it.each([
    [new nest.BadGatewayException({ code: 'secret' }), -32603],
    [createError(502, 'secret'), -32603],
    [createError(404, 'secret', { expose: false }), -32000],
    [Object.assign(new Error('secret'), { statusCode: 401 }), -32603],
  ])('tells nothing of %s', async (thrown, code) => {
    toThrow = thrown;
    const { error } = await ask(app, 'rpc', 'fail');
    expect(error.code).toBe(code);
    expect(JSON.stringify(error)).not.toContain('secret');
  });
});

describe.each(platforms)('what enhancers see on %s', (platform) => {
  const statusOf = (thrown) => (thrown instanceof HttpException ? thrown.getStatus() : 500);
  let seen: any[];
  beforeEach(() => void (seen = []));

  @Catch()
  class CatchAll extends BaseExceptionFilter {
    override catch(thrown, host) {
      seen.push(thrown);
      super.catch(thrown, host);
    }
  }
  const watching = {
    intercept: (_, next) =>
      next.handle().pipe(
        catchError((thrown) => {
          seen.push(thrown);
          throw thrown;
        }),
      ),
  };
  const app = useApp({
    platform,
    controllers: handlers(UseInterceptors(watching)),
    providers: [{ provide: APP_FILTER, useClass: CatchAll }],
  });

  it.each(['own', 'checked'])('bad params of "%s" are what the route throws', async (name) => {
    await ask(app, 'rest', 'checked', { qty: 0.5 });
    const [onRest] = seen.splice(0);
    const { error } = await ask(app, 'rpc', name, { qty: 0.5 });
    expect(error.data).toEqual({
      violations: [{ path: 'qty', rule: 'isInt', message: 'qty must be an integer number' }],
    });
    expect(seen.map((each) => each instanceof nest.BadRequestException)).toEqual([true, true]);
    for (const each of seen) expect(each.getResponse()).toEqual(onRest.getResponse());
    expect(seen[0] instanceof InvalidParamsError).toBe(true);
    expect(app.logs).toEqual([]);
  });

  it.each([
    [new RpcError(1001, 'No', { a: 1 }), 400],
    [new RpcError(-32000, 'No'), 400],
    [new StockError(1002, 'No'), 400],
    [new Gone(1003, 'No'), 410],
    [new ForbiddenError(), 403],
    [new InternalError(), 500],
  ])('%s has the status %d, and keeps its class', async (thrown, status) => {
    toThrow = thrown;
    for (const name of ['fail', 'stream'])
      expect((await ask(app, 'rpc', name)).error).toEqual(thrown.toJSON());
    expect(seen.map(statusOf)).toEqual([status, status, status, status]);
    expect(seen.every((each) => each instanceof thrown.constructor)).toBe(true);
    expect(app.logs.length > 0).toBe(status === 500);
  });

  const filter = (handle, ...types) => {
    @Catch(...types)
    class Filter {
      catch = handle;
    }
    return new Filter();
  };
  const naming = (name, ...types) => filter(() => new RpcError(1, name), ...types);

  it('leaves an RpcError to the filter that names it, wherever one for HttpException stands', () => {
    const filters = UseFilters(
      naming('rpc', RpcError),
      filter((thrown) => new RpcError(1, String(thrown === toThrow)), StockError),
      naming('http', HttpException),
    );
    return withApp({ platform, controllers: handlers(filters) }, async (app) => {
      toThrow = new StockError(1002, 'No');
      expect((await ask(app, 'rpc', 'fail')).error.message).toBe('true');
      expect((await ask(app, 'rpc', 'own')).error.message).toBe('rpc');
    });
  });

  it('gives a filter for HttpException bad params, and not an RpcError', () => {
    const rethrow = (thrown) => {
      thrown.message = thrown.sku();
      throw thrown;
    };
    const filters = UseFilters(filter(rethrow), naming('http', HttpException));
    return withApp({ platform, controllers: handlers(filters) }, async (app) => {
      toThrow = new StockError(1002, 'No');
      await expect(app.server.call('twin/fail')).rejects.toMatchObject({
        code: 1002,
        message: 'a',
      });
      expect((await ask(app, 'rpc', 'own')).error.message).toBe('http');
    });
  });

  it("sends a filter's body in place of a pipe's", () => {
    const hide = (_, host) => host.switchToHttp().getResponse().status(400).send({ code: 'NO' });
    return withApp({ platform, controllers: handlers(UseFilters(filter(hide))) }, async (app) => {
      toThrow = new nest.BadRequestException(taken);
      const { rest, rpc } = await expectSame(app, 'piped', { id: 'a' });
      expect(rpc.error.data.body).toEqual(rest.error);
    });
  });
});
