import {
  All,
  Body,
  Controller,
  Get,
  Post,
  Req,
  RequestMethod,
  UnauthorizedException,
  VersioningType,
} from '@nestjs/common';
import { RpcContext, RpcController, RpcCtx, RpcMethod } from 'nestjs-jsonrpc-kit';
import { AppSetup, bootError, platforms, request, useApp, withApp } from '../support/app.js';

@RpcController('math')
class MathRpc {
  @RpcMethod() add(a: number, b: number) {
    return a + b;
  }
  @RpcMethod() length(text: string) {
    return text.length;
  }
  @RpcMethod() user(@RpcCtx() ctx: RpcContext, @Req() req) {
    return [ctx.user, req.user];
  }
  @RpcMethod() raw(@Req() req) {
    return req.rawBody.toString();
  }
}

@Controller()
class RestController {
  @Post(['echo', 'rpc/upload', 'rpc/math']) echo(@Body() body, @Req() req) {
    return { body, raw: req.rawBody?.toString() };
  }
  @Get('rpc') page() {
    return 'page';
  }
}

const add = request('math/add', [2, 3]);
const shortAdd = request('add', [2, 3]);

/** A module that applies Nest middleware. */
const applying = (middleware, ...routes) => ({
  module: class {
    configure(consumer) {
      consumer.apply(middleware).forRoutes(...routes);
    }
  },
});

function requireKey(req, _res, next) {
  if (req.headers.key !== 'right') throw new UnauthorizedException();
  req.user = 'ada';
  next();
}

describe.each(platforms)('mounting on %s', (platform) => {
  const run = (setup: AppSetup, test) =>
    withApp({ platform, providers: [MathRpc], ...setup }, test);
  const prefixed = (exclude?) => (app) => app.setGlobalPrefix('api', { exclude });

  describe('under a global prefix', () => {
    it.each([
      ['nothing', undefined, ['/api/rpc', '/api/rpc/math']],
      ['another route', ['health'], ['/api/rpc', '/api/rpc/math']],
      ['GET alone', [{ path: 'rpc', method: RequestMethod.GET }], ['/api/rpc', '/api/rpc/math']],
      ['the path', ['rpc'], ['/rpc', '/api/rpc/math']],
      ['POST', [{ path: 'rpc', method: RequestMethod.POST }], ['/rpc', '/api/rpc/math']],
      ['the path and all below', ['rpc', 'rpc/*path'], ['/rpc', '/rpc/math']],
    ])('that excludes %s, serves only where app-wide middleware runs', (_, exclude, served) =>
      run(
        { configure: prefixed(exclude), imports: [applying(requireKey, '{*path}')] },
        async (app) => {
          for (const path of ['/rpc', '/rpc/math', '/api/rpc', '/api/rpc/math']) {
            const call = path.endsWith('math') ? shortAdd : add;
            const [allowed, refused] = [
              await app.post(call, { key: 'right' }, path),
              await app.post(call, {}, path),
            ];
            const seen = allowed.status === 404 ? 'absent' : [allowed.body.result, refused.status];
            expect([path, seen]).toEqual([path, served.includes(path) ? [5, 401] : 'absent']);
          }
        },
      ),
    );

    it('takes no URI version', () =>
      run(
        {
          configure: (app) =>
            app
              .setGlobalPrefix('/api/')
              .enableVersioning({ type: VersioningType.URI, defaultVersion: '1' }),
        },
        async (app) => {
          expect((await app.post(add, {}, '/api/rpc')).body.result).toBe(5);
        },
      ));
  });

  describe('with CORS', () => {
    const origin = 'https://shop.example';
    const app = useApp({
      platform,
      providers: [MathRpc],
      options: { limits: { maxBodyBytes: 1000 } },
      configure: (app) => app.enableCors({ origin: [origin] }),
    });

    it.each(['/rpc', '/rpc/math'])('answers a preflight of %s', async (path) => {
      const { status, headers } = await fetch(app.origin + path, {
        method: 'OPTIONS',
        headers: { origin, 'access-control-request-method': 'POST' },
      });
      expect([status, headers.get('access-control-allow-origin')]).toEqual([204, origin]);
    });

    it.each([
      ['a result', add, 200],
      ['a notification', { ...add, id: undefined }, 204],
      ['a parse error', '{', 200],
      ['a body over the limit', ' '.repeat(2000), 413],
    ])('puts its headers on %s', async (_, body, expected) => {
      const { status, headers } = await app.post(body, { origin });
      expect([status, headers.get('access-control-allow-origin')]).toEqual([expected, origin]);
    });

    it('allows no other origin', async () => {
      const { headers } = await app.post(add, { origin: 'https://other.example' });
      expect(headers.has('access-control-allow-origin')).toBe(false);
    });
  });

  describe("behind the app's middleware", () => {
    it.each([
      ['for every route', { imports: [applying(requireKey, '*')] }],
      ['for the path and all below', { imports: [applying(requireKey, 'rpc', 'rpc/*path')] }],
      [
        'for POST',
        {
          imports: [
            applying(
              requireKey,
              ...['rpc', 'rpc/*path'].map((path) => ({ path, method: RequestMethod.POST })),
            ),
          ],
        },
      ],
      ['from app.use()', { configure: (app) => app.use(requireKey) }],
    ])('%s, is refused or gets its user', (_, setup) =>
      run(setup, async (app) => {
        expect((await app.call('math/user', [], { key: 'right' })).result).toEqual(['ada', 'ada']);
        for (const path of ['/rpc', '/rpc/', '/rpc/math', '/rpc?a=1'])
          expect([path, (await app.post(add, {}, path)).status]).toEqual([path, 401]);
      }),
    );

    it('runs middleware once for a batch, and keeps its headers', () => {
      const stamp = jest.fn((_req, res, next) => {
        res.setHeader('x-stamp', 'seen');
        setImmediate(next);
      });
      return run({ imports: [applying((...args) => stamp(...args), '*')] }, async (app) => {
        const { headers, body } = await app.post([add, add]);
        expect([headers.get('x-stamp'), body.length, stamp.mock.calls.length]).toEqual([
          'seen',
          2,
          1,
        ]);
      });
    });
  });

  describe.each([
    ['the default parsers', {}],
    ['rawBody', { appOptions: { rawBody: true } }],
    ['bodyParser: false', { appOptions: { bodyParser: false } }],
    [
      'a parser of its own',
      {
        configure: (app) =>
          platform === 'express'
            ? app.useBodyParser('json', { limit: 50 })
            : app.useBodyParser('application/json', { bodyLimit: 50 }),
      },
    ],
  ])('in an app with %s', (_, setup) => {
    const app = useApp({
      platform,
      providers: [MathRpc],
      options: { limits: { maxBodyBytes: 2_000_000 } },
      ...setup,
    });

    it('answers malformed JSON itself', async () => {
      for (const path of ['/rpc', '/rpc/math'])
        expect((await app.post('{"a":', {}, path)).body.error.code).toBe(-32700);
    });

    it('reads the bytes as they came', async () => {
      const text = '{ "jsonrpc":"2.0", "method":"math/raw", "id":9007199254740993 }';
      const reply = await app.post(text);
      expect(reply.body.result).toBe(text);
      expect(reply.text).toContain('"id":9007199254740993');
    });

    it("applies its own limit, not the parser's", async () => {
      expect((await app.call('math/length', ['a'.repeat(1_500_000)])).result).toBe(1_500_000);
      const { status, body } = await app.post(request('math/length', ['a'.repeat(2_000_000)]));
      expect([status, body.error]).toMatchObject([
        413,
        { code: -32600, data: { limit: 'maxBodyBytes' } },
      ]);
    });

    it('applies that limit to a body of unknown length', async () => {
      const response = await fetch(app.url, {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: new Blob([' '.repeat(3_000_000)]).stream(),
        duplex: 'half',
      } as RequestInit);
      expect([response.status, (await response.json()).error.code]).toEqual([413, -32600]);
    });

    it('answers an unknown namespace with -32601', async () => {
      expect((await app.post(request('add'), {}, '/rpc/none')).body.error.code).toBe(-32601);
    });
  });

  describe('beside REST routes', () => {
    const probes: [body: string, type: string][] = [
      ['{"a": 1}', 'application/json'],
      ['{"a":', 'application/json'],
      ['a=1', 'application/x-www-form-urlencoded'],
      ['<a/>', 'application/xml'],
      [JSON.stringify(['a'.repeat(1_100_000)]), 'application/json'],
    ];
    const observe = async (app) => {
      const seen = [];
      for (const path of ['/echo', '/rpc/upload', '/rpc/math', '/absent'])
        for (const [body, type] of probes.slice(0, path === '/echo' ? 5 : 4)) {
          const { status, text } = await app.post(body, { 'content-type': type }, path);
          seen.push([path, status, text]);
        }
      return [...seen, await (await fetch(`${app.origin}/rpc`)).text()];
    };

    it.each([{}, { rawBody: true }, { bodyParser: false }])(
      'leaves them as they were, with %j',
      async (appOptions) => {
        const setup = { appOptions, controllers: [RestController] };
        let unmounted;
        await run(
          { ...setup, options: { path: false } },
          async (app) => (unmounted = await observe(app)),
        );
        await run(setup, async (app) => {
          expect(await observe(app)).toEqual(unmounted);
          expect((await app.post(add)).body.result).toBe(5);
        });
        expect(unmounted[0][1]).toBe(201);
      },
    );

    it('is not hidden by a catch-all route, and stays behind middleware', () => {
      @Controller()
      class FallbackController {
        @All('*') any(@Body() body) {
          return { fallback: body };
        }
      }
      return run(
        {
          controllers: [FallbackController],
          imports: [applying(requireKey, { path: '*path', method: RequestMethod.POST })],
        },
        async (app) => {
          const key = { key: 'right' };
          expect((await app.post(add, key)).body.result).toBe(5);
          expect((await app.post(shortAdd, key, '/rpc/math')).body.result).toBe(5);
          expect((await app.post([1], key, '/other')).body).toEqual({ fallback: [1] });
          expect((await app.post(add)).status).toBe(401);
        },
      );
    });

    it('stops the boot when one of them has its path', async () => {
      @Controller('rpc')
      class ClashingController {
        @Post() post() {}
      }
      expect(await bootError({ platform, controllers: [ClashingController] })).toMatch(
        /POST \/rpc .*"path"/,
      );
    });
  });
});

it("takes a path from Express's catch-all route while a method is at or under it", () => {
  @Controller()
  class FallbackController {
    @All('*path') any() {
      return { result: 'rest' };
    }
  }
  return withApp({ platform: 'express', controllers: [FallbackController] }, async (app) => {
    const paths = ['shop', 'shop/cart', 'shop.cart/add', 'shop/car'];
    const servers = () =>
      Promise.all(
        paths.map(async (path) => {
          const { body } = await app.post(request('none'), {}, `/rpc/${path}`);
          return body.result ?? 'rpc';
        }),
      );
    app.server.add('shop/list', () => 0);
    app.server.add('shop/cart/add', () => 1, { version: 1 });
    app.server.add('shop/cart/add', () => 2, { version: 2 });
    app.server.remove('shop/cart/add@1');
    expect(await servers()).toEqual(['rpc', 'rpc', 'rpc', 'rest']);
    app.server.remove('shop/cart/add');
    expect(await servers()).toEqual(['rpc', 'rest', 'rest', 'rest']);
    app.server.remove('shop/list');
    expect(await servers()).toEqual(['rest', 'rest', 'rest', 'rest']);
  });
});
