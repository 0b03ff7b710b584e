import {
  ArgumentsHost,
  CallHandler,
  Catch,
  HttpException,
  Inject,
  UseFilters,
  UseGuards,
  UseInterceptors,
} from '@nestjs/common';
import fc from 'fast-check';
import {
  RpcController,
  RpcMethod,
  RpcMiddleware,
  RpcServer,
  RpcSubscription,
} from 'nestjs-jsonrpc-kit';
import {
  balance,
  createClient,
  httpClient,
  RpcClientTransport,
  RpcError,
  RpcTransportError,
  TooManyRequestsError,
  wsClient,
} from 'nestjs-jsonrpc-kit/client';
import { hyperf } from 'nestjs-jsonrpc-kit/hyperf';
import { tcpClient, tcpServer } from 'nestjs-jsonrpc-kit/tcp';
import { wsServer } from 'nestjs-jsonrpc-kit/ws';
import { BehaviorSubject, map } from 'rxjs';
import { platforms, portOf, request, startApp, withApp } from '../support/app';
import { echo, fakeServer } from '../support/fake-server';
import { deferred, until } from '../support/wait';

const BEFORE = ['middleware', 'guard', 'impatient'] as const;
const AFTER = [
  'handler',
  'exception',
  'text',
  'toJSON',
  'denial',
  'inner',
  'interceptor',
  'filter',
  'mapError',
  'afterNext',
] as const;
type Fault = (typeof BEFORE)[number] | (typeof AFTER)[number] | 'none';

/** One call: the fault of each time that it arrives, and how often it ran. */
interface Job {
  faults: Fault[];
  runs: number;
}
const jobs: Job[] = [];
const newJob = (...faults: Fault[]) => jobs.push({ faults, runs: 0 }) - 1;

// One object for all calls, so that a mark on it would show.
const busy = new TooManyRequestsError({ reason: 'busy' });
class Filtered extends Error {}
class Mapped extends Error {}

const THROWN: Partial<Record<Fault, unknown>> = {
  handler: busy,
  exception: new HttpException('Slow down', 429),
  text: new RpcError(-32005, 'Busy', 'text'),
  toJSON: new TooManyRequestsError({ toJSON: () => ({ reason: 'busy' }) }),
  denial: new TooManyRequestsError({ reason: 'shuttingDown', started: false }),
  filter: new Filtered(),
  mapError: new Mapped(),
};

const faulty: RpcMiddleware = async (ctx, next) => {
  if (ctx.method === 'inner') throw busy;
  const [job] = ctx.params as number[];
  const fault = jobs[job].faults.shift() ?? 'none';
  ctx.params = [job, fault];
  ctx.user = { fault };
  if (fault === 'middleware') throw busy;
  if (fault === 'impatient') {
    void next();
    throw busy;
  }
  const result = await next();
  if (fault === 'afterNext') throw busy;
  return result;
};

const faultOf = (host: ArgumentsHost): Fault => host.switchToHttp().getRequest().user.fault;

@Catch(Filtered)
class Refusing {
  catch(_: unknown, host: ArgumentsHost) {
    host.switchToHttp().getResponse().status(429).json({ message: 'Later' });
  }
}

@RpcController()
class Cards {
  constructor(@Inject(RpcServer) private readonly server: RpcServer) {}

  @UseFilters(Refusing)
  @UseGuards({
    async canActivate(host: ArgumentsHost) {
      if (faultOf(host) === 'guard') throw new HttpException('Slow down', 429);
      if (faultOf(host) === 'impatient') await new Promise(setImmediate);
      return true;
    },
  })
  @UseInterceptors({
    intercept: (host: ArgumentsHost, next: CallHandler) =>
      next.handle().pipe(
        map((result) => {
          if (faultOf(host) === 'interceptor') throw busy;
          return result;
        }),
      ),
  })
  @RpcMethod()
  async charge(job: number, fault: string) {
    jobs[job].runs++;
    if (fault === 'inner') await this.server.call('inner');
    if (fault in THROWN) throw THROWN[fault as Fault];
    return 'charged';
  }
}

const options = {
  middleware: [faulty],
  mapError: (thrown: unknown) => (thrown instanceof Mapped ? busy : undefined),
};
const retry = { attempts: 4, delayMs: 0 };

/** What a client that knows only the wire takes for "did not run". */
const readsAsNotRun = (error: any) =>
  error?.mayHaveRun === false || (error?.code === -32005 && !error.data?.started);

type Loss = 'none' | 'request' | 'reply' | 'body';

describe.each(platforms)('on %s', (platform) => {
  const start = async (httpStatus?: 'mapped') => {
    const [ws, tcp] = [wsServer({ port: 0 }), tcpServer({ port: 0 })];
    const app = await startApp({
      platform,
      providers: [Cards],
      options: { ...options, httpStatus, transports: [ws, tcp], limits: { maxInFlight: 4 } },
    });
    return { ...app, ws: portOf(ws), tcp: portOf(tcp) };
  };
  let nodes: Awaited<ReturnType<typeof start>>[];
  beforeAll(async () => void (nodes = [await start(), await start('mapped')]));
  afterAll(() => Promise.all(nodes.map((node) => node.close())));

  function connect(kind: string, index: number, losses: Loss[]): RpcClientTransport {
    const { url, ws, tcp } = nodes[index];
    let loss: Loss | undefined;
    // A gateway that puts its own page in place of every error's body.
    const gateway: typeof fetch = async (...args) => {
      const isStripped = loss === 'body';
      const response = await fetch(...args);
      if (response.ok || !isStripped) return response;
      await response.text();
      return new Response('Sorry', { status: response.status });
    };
    let real = httpClient({ url, fetch: gateway });
    if (kind === 'ws') real = wsClient({ url: `ws://127.0.0.1:${ws}` });
    if (kind === 'tcp') real = tcpClient({ port: tcp });
    return {
      ...real,
      async send(message) {
        const own = (loss = losses.shift());
        if (own === 'request') throw new RpcTransportError('Down', { mayHaveRun: false });
        const replies = await real.send(message);
        if (own === 'reply') throw new RpcTransportError('Reset');
        return replies;
      },
    };
  }

  const scenario = fc.record({
    calls: fc.array(
      fc.record({
        faults: fc.array(
          fc.oneof(fc.constantFrom<Fault>(...BEFORE), fc.constantFrom<Fault>('none', ...AFTER)),
          { maxLength: 4 },
        ),
        notify: fc.boolean(),
        idempotent: fc.constantFrom(false, false, true),
      }),
      { minLength: 1, maxLength: 6 },
    ),
    losses: fc.array(fc.constantFrom<Loss>('none', 'request', 'reply', 'body'), { maxLength: 5 }),
    isBalanced: fc.boolean(),
    isRetried: fc.boolean(),
    batching: fc.constantFrom('none', 'tick', 'explicit'),
  });

  it.each(['http', 'ws', 'tcp'])(
    'runs a call that is not idempotent at most once over %s, whatever fails',
    async (kind) => {
      const once: number[] = [];
      const property = fc.asyncProperty(scenario, async (given) => {
        const losses = [...given.losses];
        const client = createClient({
          transport: given.isBalanced
            ? balance({ nodes: ['0', '1'], connect: ({ url }) => connect(kind, +url!, losses) })
            : connect(kind, given.calls.length % 2, losses),
          retry: given.isRetried ? retry : undefined,
          batch: given.batching === 'tick',
        });
        const entries = given.calls.map(
          ({ faults, ...own }) => ['charge', [newJob(...faults)], own] as const,
        );
        const outcomes: PromiseSettledResult<unknown>[] =
          given.batching === 'explicit'
            ? await client.batch(entries as any)
            : await Promise.allSettled(
                entries.map(([method, params, own]) =>
                  client[own.notify ? 'notify' : 'call'](method, [...params], own),
                ),
              );
        await client.close();
        for (const [index, [, [job], own]] of entries.entries()) {
          const outcome = outcomes[index];
          if (!own.idempotent) once.push(job);
          if (!own.idempotent) expect(jobs[job].runs).toBeLessThan(2);
          if (outcome.status === 'rejected' && readsAsNotRun(outcome.reason))
            expect(jobs[job].runs).toBe(0);
        }
      });
      await fc.assert(property, { seed: 15, numRuns: 80 });
      // Again, for the notifications that were still on their way.
      expect(new Set(once.map((job) => jobs[job].runs))).toEqual(new Set([0, 1]));
    },
    60_000,
  );

  it.each(AFTER)('says that the call started, and has no 429 or 503, after: %s', async (fault) => {
    const seen = [];
    for (const node of nodes) {
      const { status, body } = await node.post(request('charge', [newJob(fault)]));
      seen.push([status, body.error.code, body.error.data.started]);
    }
    expect(seen).toEqual([
      [200, -32005, true],
      [500, -32005, true],
    ]);
  });

  it.each(BEFORE)('repeats a call that was refused before its handler: %s', async (fault) => {
    expect((await nodes[0].post(request('charge', [newJob(fault)]))).status).toBe(429);
    const job = newJob(fault, fault);
    await createClient({ url: nodes[0].url, retry }).call('charge', [job]);
    expect(jobs[job].runs).toBe(1);
  });

  it('keeps data that is no object, as data.value', async () => {
    const { error } = await nodes[0].call('charge', [newJob('text')]);
    expect(error.data).toEqual({ value: 'text', started: true });
  });
});

it('charges once when an inner call meets the shutdown', async () => {
  const gate = deferred();
  let charges = 0;
  const apps = [await startApp(), await startApp()];
  for (const { server } of apps) {
    server.add('receipt', () => 'sent');
    server.add('charge', async () => {
      charges++;
      await gate.promise;
      return server.call('receipt');
    });
  }
  const client = createClient({ transport: balance({ nodes: apps.map(({ url }) => url) }) });
  const failure = client.call('charge').catch((error) => error);
  await until(() => charges > 0);
  const closed = apps[0].close();
  await until(() => apps[0].server.call('receipt').then(() => false, Boolean));
  gate.resolve();
  const { data } = (await failure) as RpcError;
  await Promise.all([closed, apps[1].close()]);
  expect([charges, data]).toEqual([1, { reason: 'shuttingDown', started: true }]);
});

it('keeps the class and the members of an error that it marks', () =>
  withApp({}, async ({ server }) => {
    class Quota extends TooManyRequestsError {
      plan = 'free';
    }
    server.add('spend', () => Promise.reject(new Quota({ left: 0 })));
    const error = await server.call('spend').catch((thrown) => thrown);
    expect(error).toBeInstanceOf(Quota);
    expect(error).toMatchObject({ name: 'Quota', plan: 'free', data: { left: 0, started: true } });
  }));

it('tells a transport what was turned away, and skips what a batch has settled', async () => {
  let endpoint: any;
  const transports = [{ start: (given: unknown) => void (endpoint = given), stop() {} }];
  await withApp({ providers: [Cards], options: { ...options, transports } }, async () => {
    const text = (job: number) =>
      JSON.stringify({ jsonrpc: '2.0', method: 'charge', params: [job] });
    const alone = await endpoint.receive(text(newJob('handler')), { transport: 'queue' });
    expect(alone.turnedAway).toBeUndefined();

    const batch = [newJob('handler'), newJob('middleware', 'middleware'), newJob('middleware')];
    const body = `[${batch.map(text)}]`;
    const origin = { transport: 'queue', settled: new Set<number>() };
    const reply = await endpoint.retry(await endpoint.receive(body, origin));
    expect([reply.turnedAway, [...origin.settled]]).toEqual(['busy', [0, 2]]);
    expect((await endpoint.receive(body, origin)).turnedAway).toBeUndefined();
    expect(batch.map((job) => jobs[job].runs)).toEqual([1, 1, 1]);
  });
});

it('tells a transport that a shutdown cut a call off, which is not turning it away', async () => {
  let endpoint: any;
  const transports = [{ start: (given: unknown) => void (endpoint = given), stop() {} }];
  const app = await startApp({ options: { transports, limits: { shutdownTimeoutMs: 1 } } });
  app.server.add('quick', () => 1);
  app.server.add('hold', () => deferred().promise);
  const origin = { transport: 'queue', settled: new Set<number>() };
  const reply = endpoint.receive(
    JSON.stringify([request('quick'), request('hold', [], 2)]),
    origin,
  );
  await app.close();
  const { turnedAway, isCutOff } = await reply;
  expect([turnedAway, isCutOff, [...origin.settled]]).toEqual([undefined, true, [0]]);
});

describe('with Hyperf', () => {
  it.each([
    ['handler', 'rejected'],
    ['middleware', 'fulfilled'],
  ] as const)('runs a call once that fails in the %s', (fault, status) =>
    withApp(
      { providers: [Cards], options: { ...options, codecs: [hyperf()] } },
      async ({ url }) => {
        const job = newJob(fault);
        const client = createClient({ url, retry, codec: hyperf() });
        const [outcome] = await Promise.allSettled([client.call('charge', [job])]);
        expect([outcome.status, jobs[job].runs]).toEqual([status, 1]);
      },
    ),
  );

  it("does not take a PHP exception's code for a refusal", async () => {
    const error = { code: -32000, message: 'No', data: { class: 'Exception', code: -32005 } };
    const { url, received } = await fakeServer(({ id }: any) => ({ id, error }));
    await expect(createClient({ url, retry, codec: hyperf() }).call('m')).rejects.toThrow('No');
    expect(received).toHaveLength(1);
  });
});

describe('a batch whose replies leave a call out', () => {
  const error = busy.toJSON();

  it('goes to no other node', async () => {
    const { url, received } = await fakeServer(([{ id }]: any) => [{ id, error }]);
    const transport = balance({ nodes: [url, `${url}?2`] });
    await createClient({ transport }).batch([['a'], ['b']]);
    expect(received).toHaveLength(1);
  });

  it('is not repeated for an error without an id', async () => {
    const { url, received } = await fakeServer(([first]: any) => [
      echo(first),
      { id: null, error },
    ]);
    await createClient({ url, retry }).batch([['a'], ['b'], ['c']]);
    expect(received).toHaveLength(1);
  });
});

it('moves an open subscription on from a node that shuts down, and reports the gap', async () => {
  const start = async (name: string) => {
    @RpcController()
    class Feed {
      @RpcSubscription() feed() {
        return new BehaviorSubject(name);
      }
    }
    const ws = wsServer({ port: 0 });
    const app = await startApp({ providers: [Feed], options: { transports: [ws] } });
    return { ...app, url: `ws://127.0.0.1:${portOf(ws)}` };
  };
  const [a, b] = [await start('a'), await start('b')];
  const client = createClient({
    transport: balance({
      nodes: [a.url, b.url],
      connect: ({ url }) => wsClient({ url: url!, reconnect: false }),
    }),
  });
  const seen: unknown[] = [];
  for await (const event of client.subscribe('feed', [], { onGap: () => seen.push('gap') })) {
    seen.push(event);
    if (event === 'b') break;
    await a.close();
  }
  await client.close();
  await b.close();
  expect(seen).toEqual(['a', 'gap', 'b']);
});
