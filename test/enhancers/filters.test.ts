import {
  BadRequestException,
  Catch,
  ConflictException,
  Controller,
  Get,
  HttpException,
  NotFoundException,
  Res,
  UnauthorizedException,
  UseFilters,
} from '@nestjs/common';
import { APP_FILTER, BaseExceptionFilter, HttpAdapterHost } from '@nestjs/core';
import { RpcController, RpcError, RpcMethod } from 'nestjs-jsonrpc-kit';
import { of, throwError } from 'rxjs';
import { platforms, useApp, withApp } from '../support/app.js';

const statusOf = (thrown) => (thrown instanceof HttpException ? thrown.getStatus() : 500);
const bodyOf = (thrown) => ({ statusCode: statusOf(thrown), message: thrown.message });
const responseOf = (host) => host.switchToHttp().getResponse();

@Catch()
class ChainingFilter {
  catch(thrown, host) {
    responseOf(host)
      .status(statusOf(thrown))
      .send({ ...bodyOf(thrown), path: host.switchToHttp().getRequest().url });
  }
}

@Catch()
class NodeFilter {
  async catch(thrown, host) {
    const response = responseOf(host).raw ?? responseOf(host);
    response.writeHead(statusOf(thrown), { 'content-type': 'application/json' });
    response.end(JSON.stringify(bodyOf(thrown)));
  }
}

@Catch()
class AdapterFilter {
  constructor(private readonly adapterHost: HttpAdapterHost) {}
  catch(thrown, host) {
    const { httpAdapter } = this.adapterHost;
    const path = httpAdapter.getRequestUrl(host.switchToHttp().getRequest());
    httpAdapter.reply(responseOf(host), { ...bodyOf(thrown), path }, statusOf(thrown));
  }
}

@Catch()
class InheritingFilter extends BaseExceptionFilter {}

@RpcController()
class FailingRpc {
  @RpcMethod() fine() {
    return 'ok';
  }
  @RpcMethod() missing() {
    throw new NotFoundException('No such order');
  }
  @RpcMethod() async unknown() {
    throw new UnauthorizedException();
  }
  @RpcMethod() broken() {
    throw new Error('secret detail');
  }
  @RpcMethod() own() {
    throw new RpcError(1001, 'Out of stock', { sku: 'a' });
  }
  @RpcMethod() typed(count: number) {
    return count;
  }
  @RpcMethod() late(@Res() response) {
    response.send('done');
    throw new Error('after the reply');
  }
}

@Controller('orders')
class OrdersController {
  @Get() get() {
    throw new NotFoundException('No such order');
  }
}

describe.each(platforms)('exception filters on %s', (platform) => {
  describe.each([ChainingFilter, NodeFilter, AdapterFilter, InheritingFilter])(
    'app-wide %p',
    (useClass) => {
      const app = useApp({
        platform,
        controllers: [OrdersController],
        providers: [FailingRpc, { provide: APP_FILTER, useClass }],
      });
      const notFound = {
        code: -32000,
        message: 'No such order',
        data: { status: 404, body: { statusCode: 404, message: 'No such order' } },
      };

      it('gives the error the status and body that it wrote', async () => {
        expect((await app.call('missing')).error).toMatchObject(notFound);
        await expect(app.server.call('missing')).rejects.toMatchObject(notFound);
      });

      it('ends one call, not its batch', async () => {
        expect(await app.batch([['missing'], ['fine'], ['unknown'], ['missing']])).toMatchObject([
          { error: notFound },
          { result: 'ok' },
          { error: { code: -32001 } },
          { error: notFound },
        ]);
      });

      it.each([
        ['broken', 'secret detail'],
        ['late', 'after the reply'],
      ])('leaves the unexpected error of "%s" masked, and logged', async (method, cause) => {
        const { error } = await app.call(method);
        expect(error).toEqual({
          code: -32603,
          message: 'Internal error',
          data: { correlationId: expect.any(String) },
        });
        expect(app.logs.find(({ text }) => text.includes(error.data.correlationId)).text).toContain(
          cause,
        );
      });

      it('leaves an RpcError and a params error as they are', async () => {
        const [own, typed] = await app.batch([['own'], ['typed', ['one']]]);
        expect(own.error).toEqual({ code: 1001, message: 'Out of stock', data: { sku: 'a' } });
        expect(typed.error).toMatchObject({
          code: -32602,
          data: { violations: [{ path: 'count' }] },
        });
      });

      it('still answers for REST routes', async () => {
        const response = await fetch(`${app.origin}/orders`);
        expect([response.status, (await response.json()).message]).toEqual([404, 'No such order']);
      });
    },
  );

  const replaced = new RpcError(7, 'Replaced');
  const raise = (error) => () => {
    throw error;
  };
  it.each([
    ['returns a value', () => 'a result', -32000, 'No such order'],
    ['returns nothing, later', async () => {}, -32000, 'No such order'],
    ['returns an Observable', () => of('a result'), -32000, 'No such order'],
    [
      'writes 200',
      (_, host) => responseOf(host).status(200).json({ message: 'Soft' }),
      -32000,
      'Soft',
    ],
    ['writes 403', (_, host) => responseOf(host).sendStatus(403), -32003, 'Forbidden'],
    [
      'writes 503',
      (_, host) => responseOf(host).status(503).json({ message: 'secret' }),
      -32603,
      'Internal error',
    ],
    ['returns an RpcError', () => replaced, 7, 'Replaced'],
    ['throws an RpcError', raise(replaced), 7, 'Replaced'],
    ['streams an RpcError', () => throwError(() => replaced), 7, 'Replaced'],
    ['throws an HttpException', raise(new ConflictException('Taken')), -32000, 'Taken'],
    ['breaks', raise(new TypeError('secret')), -32000, 'No such order'],
  ])('fails the call when a filter %s', (_, handle, code, message) =>
    withApp(
      {
        platform,
        providers: [FailingRpc],
        configure: (app) => app.useGlobalFilters({ catch: handle }),
      },
      async (app) => {
        const reply = await app.call('missing');
        expect(reply.error).toMatchObject({ code, message });
        expect(reply).not.toHaveProperty('result');
        expect(JSON.stringify(reply)).not.toContain('secret');
      },
    ),
  );

  it('asks the nearest filter whose @Catch() matches', () => {
    const filter = (name, ...types) => {
      @Catch(...types)
      class Filter {
        catch() {
          return new RpcError(1, name);
        }
      }
      return new Filter();
    };
    const errors = [new NotFoundException(), new BadRequestException(), new Error()];
    @UseFilters(filter('class', HttpException))
    @RpcController()
    class LayeredRpc {
      @UseFilters(filter('method', NotFoundException)) @RpcMethod() fail(index: number) {
        throw errors[index];
      }
    }
    return withApp(
      {
        platform,
        providers: [LayeredRpc],
        configure: (app) => app.useGlobalFilters(filter('global')),
      },
      async (app) => {
        const replies = await app.batch(errors.map((_, index) => ['fail', [index]]));
        expect(replies.map(({ error }) => error.message)).toEqual(['method', 'class', 'global']);
      },
    );
  });
});
