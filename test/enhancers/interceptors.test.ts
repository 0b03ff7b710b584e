import {
  ClassSerializerInterceptor,
  NotFoundException,
  SerializeOptions,
  UseGuards,
  UseInterceptors,
  UsePipes,
} from '@nestjs/common';
import { APP_INTERCEPTOR } from '@nestjs/core';
import { Exclude, Expose } from 'class-transformer';
import { getRpcContext, RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import { catchError, EMPTY, map, of, retry, tap } from 'rxjs';
import { platforms, useApp, withApp } from '../support/app.js';

class User {
  name = 'Ada';
  @Exclude() password = 'hidden';
  @Expose({ groups: ['admin'] }) email = 'ada@example.com';
}

@RpcController('users')
class UsersRpc {
  @RpcMethod() one() {
    return new User();
  }
  @RpcMethod() async all() {
    return [new User()];
  }
  @RpcMethod() observed() {
    return of(new User());
  }
  @RpcMethod() none() {
    return EMPTY;
  }
  @SerializeOptions({ groups: ['admin'] }) @RpcMethod() full() {
    return new User();
  }
}

const around = (intercept) => UseInterceptors({ intercept });

describe.each(platforms)('interceptors on %s', (platform) => {
  describe('ClassSerializerInterceptor', () => {
    const app = useApp({
      platform,
      providers: [UsersRpc, { provide: APP_INTERCEPTOR, useClass: ClassSerializerInterceptor }],
    });

    it('leaves out what is marked @Exclude()', async () => {
      expect((await app.call('users/one')).result).toEqual({ name: 'Ada' });
    });

    it("serialises each result of a batch with its method's options", async () => {
      const replies = await app.batch([
        ['users/all'],
        ['users/full'],
        ['users/observed'],
        ['users/none'],
      ]);
      expect(replies.map(({ result }) => result)).toEqual([
        [{ name: 'Ada' }],
        { name: 'Ada', email: 'ada@example.com' },
        { name: 'Ada' },
        null,
      ]);
    });
  });

  it("runs global, class and method enhancers once each, in Nest's order", () => {
    const seen = [];
    const guard = (level) => ({ canActivate: () => seen.push(`guard ${level}`) > 0 });
    const pipe = (level) => ({ transform: (value) => (seen.push(`pipe ${level}`), value) });
    const interceptor = (level) => ({
      intercept: (_, next) => (
        seen.push(`before ${level}`),
        next.handle().pipe(tap(() => seen.push(`after ${level}`)))
      ),
    });
    @UseGuards(guard('class'))
    @UseInterceptors(interceptor('class'))
    @UsePipes(pipe('class'))
    @RpcController()
    class OrderRpc {
      @UseGuards(guard('method'))
      @UseInterceptors(interceptor('method'))
      @UsePipes(pipe('method'))
      @RpcMethod()
      run(text: string) {
        seen.push(text);
      }
    }
    const configure = (app) =>
      app
        .useGlobalGuards(guard('global'))
        .useGlobalInterceptors(interceptor('global'))
        .useGlobalPipes(pipe('global'));
    return withApp({ platform, providers: [OrderRpc], configure }, async (app) => {
      await app.call('run', ['handler']);
      const levels = (step) => ['global', 'class', 'method'].map((level) => `${step} ${level}`);
      expect(seen).toEqual([
        ...levels('guard'),
        ...levels('before'),
        ...levels('pipe'),
        'handler',
        ...levels('after').reverse(),
      ]);
    });
  });

  it('wraps each result, not the envelope', () => {
    const wrap = {
      intercept: (_, next) => next.handle().pipe(map(({ name }) => ({ data: name }))),
    };
    return withApp(
      { platform, providers: [UsersRpc], configure: (app) => app.useGlobalInterceptors(wrap) },
      async (app) => {
        expect(await app.batch([['users/one'], ['users/observed']])).toEqual(
          [1, 2].map((id) => ({ jsonrpc: '2.0', result: { data: 'Ada' }, id })),
        );
      },
    );
  });

  it('lets an interceptor answer, recover, retry and change the params', () => {
    let tries = 0;
    @RpcController()
    class FlowRpc {
      @around(() => of('cached')) @RpcMethod() cached() {
        return 'fresh';
      }
      @around((_, next) => next.handle().pipe(catchError(() => of('fallback'))))
      @RpcMethod()
      broken() {
        throw new Error('broken');
      }
      @around((_, next) => next.handle().pipe(retry(2))) @RpcMethod() flaky() {
        if (++tries < 3) throw new Error('not yet');
        return tries;
      }
      @around(
        (context, next) => ((context.switchToHttp().getRequest().body.text += '!'), next.handle()),
      )
      @RpcMethod()
      echo(text: string) {
        return text;
      }
    }
    return withApp({ platform, providers: [FlowRpc] }, async (app) => {
      const replies = await app.batch([['cached'], ['broken'], ['flaky'], ['echo', ['hi']]]);
      expect(replies.map(({ result }) => result)).toEqual(['cached', 'fallback', 3, 'hi!']);
    });
  });

  describe('that log when the response ends', () => {
    const lines = [];
    @around((context, next) => {
      const response = context.switchToHttp().getResponse();
      const { method } = getRpcContext(context);
      response.on('finish', () => lines.push(`${method} ${response.statusCode}`));
      response.raw.once('close', () => lines.push(`${method} closed`));
      return next.handle();
    })
    @RpcController()
    class LoggedRpc {
      @RpcMethod() fine() {
        return 'ok';
      }
      @RpcMethod() missing() {
        throw new NotFoundException();
      }
      @RpcMethod() broken() {
        throw new Error('broken');
      }
      @RpcMethod() typed(text: string) {
        return text;
      }
      @RpcMethod({ timeoutMs: 20 }) stuck() {
        return new Promise(() => {});
      }
      @around((context, next) => {
        context
          .switchToHttp()
          .getResponse()
          .on('finish', () => {
            throw new Error('bad logger');
          });
        return next.handle();
      })
      @RpcMethod()
      badLogger() {
        return 'ok';
      }
    }
    const app = useApp({ platform, providers: [LoggedRpc] });
    beforeEach(() => void lines.splice(0));

    it('hear of each call of a batch once, with its own status', async () => {
      const statuses = { fine: 200, missing: 404, broken: 500, typed: 400, stuck: 504 };
      await app.batch(Object.keys(statuses).map((method) => [method]));
      const expected = Object.entries(statuses).flatMap(([method, status]) => [
        `${method} ${status}`,
        `${method} closed`,
      ]);
      expect(lines.sort()).toEqual(expected.sort());
    });

    it('hear of in-process calls', async () => {
      await app.server.call('fine');
      expect(lines).toEqual(['fine 200', 'fine closed']);
    });

    it('cannot fail the call by throwing', async () => {
      expect((await app.call('badLogger')).result).toBe('ok');
      expect(app.logs).toEqual([{ level: 'error', text: expect.stringContaining('bad logger') }]);
    });
  });
});
