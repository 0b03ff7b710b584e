import {
  createParamDecorator,
  Headers,
  Ip,
  ParseIntPipe,
  Req,
  Res,
  UseGuards,
  ValidationPipe,
} from '@nestjs/common';
import { IsOptional, IsString } from 'class-validator';
import { RpcController, RpcMethod, RpcParam } from 'nestjs-jsonrpc-kit';
import { platforms, request, useApp } from '../support/app.js';
import { nextTurn } from '../support/wait.js';

const Header = createParamDecorator(
  (name: string, context) => context.switchToHttp().getRequest().headers[name],
);
const passthrough = { passthrough: true };

class FilterDto {
  @IsOptional() @IsString() text?: string;
}

@RpcController()
class HttpRpc {
  @RpcMethod() read(@Headers('x-tag') tag, @Ip() ip, @Req() req) {
    return { tag, ip, page: req.query.page, method: req.method, url: req.url };
  }
  @RpcMethod() spread(name: string, @Req() req) {
    const { body, headers } = { ...req };
    return { name, body, tag: headers['x-tag'] };
  }
  @RpcMethod() async scribble(name: string, @Req() req) {
    const raw = req.raw ?? req;
    req.mark = raw.rawMark = req.headers['x-tag'] = req.res.locals.mark = name;
    await nextTurn();
    return [req.mark, raw.rawMark, raw.headers['x-tag'], req.res.locals.mark].join('');
  }
  @RpcMethod() custom(@Header('x-count', ParseIntPipe) count: number, step: number) {
    return count + step;
  }
  @RpcMethod() undecorated(...args: unknown[]) {
    return args;
  }
  @RpcMethod() search(filter: FilterDto) {
    return filter;
  }
  @RpcMethod() searchAll(@RpcParam('filters', { type: [FilterDto] }) filters: FilterDto[]) {
    return filters;
  }
  @RpcMethod() nested(@RpcParam('filter') filter: FilterDto, page: number) {
    return [filter, page];
  }

  @RpcMethod() sent(@Res() res) {
    return res.status(201).send({ id: 1 });
  }
  @RpcMethod() sentLater(@Res() res) {
    setImmediate(() => res.json('later'));
  }
  @RpcMethod() sentMissing(@Res() res) {
    res.code(404).send({ message: 'Gone' });
  }
  @RpcMethod() sentFailure(@Res() res) {
    res.status(500).send('secret');
  }
  @RpcMethod({ timeoutMs: 20 }) neverSent(@Res() res) {
    res.status(200);
  }
  @RpcMethod() sentThroughRequest(@Req() req) {
    req.res.status(409).send('Taken');
  }
  @RpcMethod() header(name: string, value: string, @Res(passthrough) res) {
    res.status(201).header(name, value);
    return 'returned';
  }
  @RpcMethod() cookie(name: string, @Res(passthrough) res) {
    res.cookie(name, '1');
  }
  @UseGuards({
    canActivate(context) {
      context.switchToHttp().getResponse().setHeader('www-authenticate', 'Bearer');
      return false;
    },
  })
  @RpcMethod()
  challenged() {}
}

describe.each(platforms)("a call's request and response on %s", (platform) => {
  const app = useApp({
    platform,
    providers: [HttpRpc],
    configure(app) {
      app.useGlobalPipes(new ValidationPipe({ transform: true }));
      // What @fastify/cookie adds to a reply.
      if (platform === 'fastify')
        app
          .getHttpAdapter()
          .getInstance()
          .decorateReply('cookie', function (name, value) {
            return this.header('set-cookie', `${name}=${value}; Path=/`);
          });
    },
  });
  const tag = { 'x-tag': 't' };

  it('fills @Headers(), @Ip() and @Req()', async () => {
    const { body } = await app.post(request('read'), tag, '/rpc?page=2');
    expect(body.result).toEqual({
      tag: 't',
      ip: '127.0.0.1',
      page: '2',
      method: 'POST',
      url: '/rpc?page=2',
    });
  });

  it('fills them for an in-process call', async () => {
    expect(
      await app.server.call('read', [], { headers: { 'X-Tag': 't' }, ip: '::1' }),
    ).toMatchObject({ tag: 't', ip: '::1', method: 'POST' });
  });

  it('keeps the fields of a request that is spread', async () => {
    expect((await app.call('spread', ['a'], tag)).result).toEqual({
      name: 'a',
      body: { name: 'a' },
      tag: 't',
    });
  });

  it('keeps what a call writes to its request from the rest of the batch', async () => {
    expect(
      await app.batch([['scribble', ['a']], ['scribble', ['b']], ['read']], tag),
    ).toMatchObject([{ result: 'aaaa' }, { result: 'bbbb' }, { result: { tag: 't' } }]);
  });

  it('runs the pipes of a custom decorator, which takes no param', async () => {
    expect((await app.call('custom', [2], { 'x-count': '40' })).result).toBe(42);
    expect((await app.call('custom', [2], { 'x-count': 'many' })).error.code).toBe(-32602);
  });

  it('hands a method without decorators its params, not the request', async () => {
    expect((await app.call('undecorated', [1, 2])).result).toEqual([1, 2]);
  });

  it("checks what the app's ValidationPipe lets pass", async () => {
    const replies = await app.batch([
      ['search', { text: 1 }],
      ['searchAll', [[{ text: 1 }]]],
      ['nested', [[], 1]],
      ['spread', [{}]],
    ]);
    expect(replies.map(({ error }) => error?.code)).toEqual([-32602, -32602, -32602, -32602]);
  });

  it("takes what is sent through @Res() as that call's outcome", async () => {
    const replies = await app.batch([
      ['sent'],
      ['sentLater'],
      ['sentMissing'],
      ['sentFailure'],
      ['neverSent'],
      ['sentThroughRequest'],
    ]);
    expect(replies).toMatchObject([
      { result: { id: 1 } },
      { result: 'later' },
      { error: { code: -32000, message: 'Gone', data: { status: 404 } } },
      { error: { code: -32603 } },
      { error: { code: -32002 } },
      { error: { code: -32000, message: 'Taken', data: { status: 409 } } },
    ]);
    expect(JSON.stringify(replies)).not.toContain('secret');
  });

  it('with passthrough, takes the returned value and the headers, but not the status', async () => {
    const { status, headers, body } = await app.post(request('header', ['x-own', 'set']));
    expect([status, headers.get('x-own'), body.result]).toEqual([200, 'set', 'returned']);
  });

  it('keeps the headers of a refused call', async () => {
    expect((await app.post(request('challenged'))).headers.get('www-authenticate')).toBe('Bearer');
  });

  it('sends the cookies of every call of a batch, once each', async () => {
    const { headers } = await app.post([
      request('cookie', ['a']),
      request('cookie', ['b']),
      request('header', ['Set-Cookie', 'c=1']),
    ]);
    expect(headers.getSetCookie()).toEqual(['a=1; Path=/', 'b=1; Path=/', 'c=1']);
  });

  it('lets no call break the reply with a header', async () => {
    expect(
      await app.batch([
        ['header', ['x-own', 'a\r\nb']],
        ['header', ['content-length', '1']],
        ['header', ['content-type', 'text/html']],
      ]),
    ).toMatchObject([{ error: { code: -32603 } }, { result: 'returned' }, { result: 'returned' }]);
  });
});
