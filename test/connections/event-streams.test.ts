import {
  ClassSerializerInterceptor,
  UnauthorizedException,
  UseGuards,
  UseInterceptors,
} from '@nestjs/common';
import compression from 'compression';
import { createParser } from 'eventsource-parser';
import {
  RpcContext,
  RpcController,
  RpcCtx,
  RpcMethod,
  RpcSubscription,
  tracked,
} from 'nestjs-jsonrpc-kit';
import { httpServer } from 'nestjs-jsonrpc-kit/http';
import { wsServer } from 'nestjs-jsonrpc-kit/ws';
import http from 'node:http';
import { concatMap, filter, map, mergeMap, NEVER, of, Subject } from 'rxjs';
import { AppSetup, request, TestApp, useApp, withApp } from '../support/app';
import { nextTurn, until, untilSteady, withFakeClock } from '../support/wait';

const ODD = 'a\nb\r\n\ndata: {"forged":true}\n\n';
const piping = (operator: any) => ({
  intercept: (_: unknown, next: any) => next.handle().pipe(operator),
});
const three = () => of(tracked('1', 1), tracked('2', 2), tracked('3', 3));
let signal: AbortSignal;
let open: (value?: unknown) => void;
let pulled = 0;
let live: Subject<unknown>;

@RpcController()
class Methods {
  @RpcSubscription() async *resume(@RpcCtx() ctx: RpcContext) {
    yield tracked(ODD, ODD);
    yield ctx.lastEventId;
  }
  @RpcSubscription() async *refusing(isLate: boolean) {
    if (isLate) yield 1;
    throw new UnauthorizedException();
  }
  @RpcSubscription() quiet(@RpcCtx() ctx: RpcContext) {
    signal = ctx.signal;
    return NEVER;
  }
  @RpcSubscription() async *endless() {
    for (pulled = 0; ; pulled++) yield 'x'.repeat(10_000);
  }
  @RpcSubscription() pushed(@RpcCtx() ctx: RpcContext) {
    signal = ctx.signal;
    return (live = new Subject());
  }
  @UseGuards({ canActivate: () => Promise.reject(new UnauthorizedException()) })
  @RpcSubscription()
  guarded() {
    return NEVER;
  }
  @UseInterceptors(
    ClassSerializerInterceptor,
    piping(map((data) => ({ data }))),
    piping(filter((n) => n !== 2)),
  )
  @RpcSubscription()
  wrapped() {
    return three();
  }
  @UseInterceptors(piping(concatMap(async (n) => n))) @RpcSubscription() delayed() {
    return three();
  }
  @UseInterceptors(piping(mergeMap(async (n) => (n === 1 ? nextTurn().then(() => n) : n))))
  @RpcSubscription()
  reordered() {
    return three();
  }
  @RpcMethod() async slow(@RpcCtx() ctx: RpcContext) {
    ctx.setHeader('x-early', 'yes');
    ctx.progress(1, 2, 'half');
    await new Promise((resolve) => (open = resolve));
    ctx.setHeader('x-late', 'yes');
    return 'slow';
  }
  @RpcMethod() quick(@RpcCtx() ctx: RpcContext) {
    return ctx.peer === undefined;
  }
}

const HEADERS = { 'content-type': 'application/json', accept: 'text/event-stream' };

/** Posts a message, and reads the events with another party's parser. */
async function stream({ url }: TestApp, message: unknown, headers = {}) {
  const controller = new AbortController();
  const response = await fetch(url, {
    method: 'POST',
    body: JSON.stringify(message),
    headers: { ...HEADERS, ...headers },
    signal: controller.signal,
  });
  const seen = { messages: [] as any[], comments: 0 };
  const parser = createParser({
    onEvent: ({ data }) => seen.messages.push(JSON.parse(data)),
    onComment: () => seen.comments++,
  });
  const read = async () => {
    for await (const text of response.body?.pipeThrough(new TextDecoderStream()) ?? [])
      parser.feed(text);
  };
  const ended = read().catch(() => undefined);
  return Object.assign(seen, { response, ended, leave: () => controller.abort() });
}

function stall({ url }: TestApp, method: string) {
  const call = http.request(url, { method: 'POST', headers: HEADERS, agent: false });
  call
    .on('error', () => undefined)
    .on('response', (response) => response.on('error', () => undefined));
  return call.end(JSON.stringify(request(method)));
}

const cors = (nest: any) => nest.enableCors();
describe.each<[string, () => AppSetup]>([
  [
    'Express with compression',
    () => ({ configure: (nest) => cors(nest.use(compression({ threshold: 0 }))) }),
  ],
  ['Fastify', () => ({ platform: 'fastify', configure: cors })],
  [
    'httpServer()',
    () => {
      const listener = httpServer({ port: 0 });
      return { listener, options: { transports: [listener] } };
    },
  ],
])('server-sent events on %s', (name, setup) => {
  const app = useApp(() => ({ ...setup(), providers: [Methods] }));

  it('sends the messages of a socket, keeps line breaks as data, and ends with the source', async () => {
    const { response, messages, ended } = await stream(app, {
      ...request('resume'),
      $lastEventId: ODD,
    });
    await ended;
    expect(response.headers.get('content-type')).toMatch(/^text\/event-stream/);
    expect(response.headers.has('access-control-allow-origin')).toBe(name !== 'httpServer()');
    const subscription = messages[0].result;
    expect(messages.slice(1).map(({ params }) => params)).toEqual([
      { subscription, result: ODD, eventId: ODD },
      { subscription, result: ODD },
      { subscription, done: true },
    ]);
  });

  it.each([
    [
      'wrapped',
      [
        ['1', { data: 1 }],
        ['3', { data: 3 }],
      ],
    ],
    [
      'delayed',
      [
        ['1', 1],
        ['2', 2],
        ['3', 3],
      ],
    ],
    [
      'reordered',
      [
        [undefined, 2],
        [undefined, 3],
        ['3', 1],
      ],
    ],
  ])('keeps the ids of %s events, whose interceptors see the values', async (method, events) => {
    const { messages, ended } = await stream(app, request(method));
    await ended;
    expect(messages.slice(1, -1).map(({ params }) => [params.eventId, params.result])).toEqual(
      events,
    );
  });

  it('keeps the status of a refusal, also for a batch and for a notification', async () => {
    const refused = await app.post(request('guarded'), HEADERS);
    expect([refused.status, refused.body.error.code]).toEqual([401, -32001]);
    expect((await app.post([request('guarded'), request('guarded', [], 2)], HEADERS)).status).toBe(
      401,
    );
    expect((await app.post({ jsonrpc: '2.0', method: 'quick' }, HEADERS)).status).toBe(204);
  });

  it("keeps the status of a generator's refusal, unless an event came first", async () => {
    const refused = await app.post(request('refusing', [false]), HEADERS);
    expect([refused.status, refused.body.error.code]).toEqual([401, -32001]);
    const { response, messages, ended } = await stream(app, request('refusing', [true]));
    await ended;
    expect([response.status, messages[2].params.error.code]).toEqual([200, -32001]);
  });

  it.each(['application/json, text/event-stream', '*/*', 'text/event-stream;q=0'])(
    'answers Accept: %s with JSON',
    async (accept) => expect((await app.post(request('quick'), { accept })).body.result).toBe(true),
  );

  it('sends progress and each reply of a batch as it comes, and drops a header that is too late', async () => {
    const batch = [{ ...request('slow'), $progress: true }, request('quick', [], 2)];
    const { response, messages, ended } = await stream(app, batch);
    await until(() => messages.length === 2);
    open();
    await ended;
    expect(messages).toEqual([
      {
        jsonrpc: '2.0',
        method: 'rpc.progress',
        params: { id: 1, progress: 1, total: 2, message: 'half' },
      },
      { jsonrpc: '2.0', result: true, id: 2 },
      { jsonrpc: '2.0', result: 'slow', id: 1 },
    ]);
    expect([response.headers.get('x-early'), response.headers.get('x-late')]).toEqual([
      'yes',
      null,
    ]);
  });

  it('keeps a quiet stream alive, sends it no broadcast, and aborts the signal of a reader that leaves', () =>
    withFakeClock(['intervals'], async () => {
      const seen = await stream(app, request('quiet'));
      await until(() => seen.messages.length === 1);
      expect(app.server.broadcast('secret')).toBe(0);
      jest.advanceTimersByTime(15_000);
      await until(() => seen.comments === 1);
      seen.leave();
      await until(() => signal.aborted);
    }));

  it('stops pulling for a reader that stalls, and ends a source that keeps pushing', async () => {
    const pulling = stall(app, 'endless');
    await until(() => pulled > 0);
    await untilSteady(() => pulled);
    expect(pulled).toBeLessThan(2000);
    pulling.destroy();

    live = undefined as never;
    const pushed = stall(app, 'pushed');
    await until(() => live?.observed);
    await until(() => {
      live.next('x'.repeat(1_000_000));
      return signal.aborted;
    });
    expect(signal.reason.data.limit).toBe('maxBufferedBytes');
    pushed.destroy();
  });
});

it('counts a stream as a connection, and ends it at shutdown', () =>
  withApp({ providers: [Methods], options: { limits: { maxConnections: 1 } } }, async (app) => {
    const { messages, ended } = await stream(app, request('quiet'));
    const refused = await app.post(request('quiet'), HEADERS);
    expect([refused.status, refused.body.error.data.limit]).toEqual([429, 'maxConnections']);
    await app.close();
    await ended;
    expect(messages[1].params.error.data.reason).toBe('shuttingDown');
  }));

it.each([
  [undefined, false],
  [true, true],
])(
  'beside onConnect, with httpSubscriptions: %s, serves a subscription: %s',
  (httpSubscriptions, isServed) => {
    const options = { httpSubscriptions, transports: [wsServer({ onConnect: () => false })] };
    return withApp({ providers: [Methods], options }, async (app) => {
      const { messages, ended } = await stream(app, request('delayed'));
      await ended;
      expect('result' in messages[0]).toBe(isServed);
    });
  },
);
