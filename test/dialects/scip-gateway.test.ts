import { EventEmitter, on } from 'node:events';
import { Injectable, ValidationPipe } from '@nestjs/common';
import { apiKey, auth } from 'nestjs-jsonrpc-kit/auth';
import { docs } from 'nestjs-jsonrpc-kit/docs';
import {
  parseResponse,
  ScipError,
  ScipLedger,
  ScipModule,
  ScipOptions,
} from 'nestjs-jsonrpc-kit/scip';
import { AppSetup, platforms, request, TestApp, withApp } from '../support/app';
import { fakeServer } from '../support/fake-server';
import { until } from '../support/wait';

const price = { name: 'price', type: { type: 'integer' } };
let ledger: MemoryLedger;

@Injectable()
class MemoryLedger implements ScipLedger {
  readonly events = new EventEmitter();
  readonly history: any[] = [];
  readonly contexts: any[] = [];

  constructor() {
    // eslint-disable-next-line @typescript-eslint/no-this-alias
    ledger = this;
  }

  get watchers() {
    return this.events.listenerCount('Changed');
  }

  admit({ functionIdentifier }: any) {
    if (functionIdentifier === 'odd') throw new ScipError('InvalidParameters');
  }

  async invoke({ functionIdentifier, inputs }: any, context: any) {
    this.contexts.push(context);
    if (functionIdentifier === 'stall') await new Promise(() => {});
    if (functionIdentifier === 'buy') throw new ScipError('InsufficientFunds', 'Top up');
    if (functionIdentifier === 'crash') throw new Error('the secret');
    const occurrence = { parameters: inputs, isoTimestamp: '2024-02-01T09:30:00Z' };
    this.history.push(occurrence);
    this.events.emit('Changed', occurrence);
    return [{ name: 'count', value: this.history.length }];
  }

  subscribe({ eventIdentifier }: any, { signal }: any) {
    if (eventIdentifier !== 'Changed') throw new ScipError('NotFound');
    const events = on(this.events, 'Changed', { signal });
    return (async function* () {
      for await (const [occurrence] of events) yield occurrence;
    })();
  }

  query() {
    return this.history;
  }
}

type Test = (app: TestApp, hook: string, posted: () => any[]) => unknown;
async function withGateway(
  options: Partial<ScipOptions>,
  test: Test,
  answer: any = () => '',
  setup: AppSetup = {},
) {
  const { url, received } = await fakeServer(answer);
  const gateway = ScipModule.forRoot({
    ledger: MemoryLedger,
    allowedCallbacks: [`${url}hooks`],
    retry: { attempts: 3, delayMs: 1 },
    ...options,
  });
  await withApp({ ...setup, imports: [gateway] }, (app) =>
    test(app, `${url}hooks/a`, () =>
      received.map(({ text }) => (parseResponse(text) as any).params),
    ),
  );
}
const invocation = (functionId: string, callback?: string, rest = {}) => ({
  functionId,
  inputs: [{ ...price, value: 7 }],
  outputs: [],
  callback,
  ...rest,
});
const watch = (callback: string, corrId?: string) => ({
  eventId: 'Changed',
  params: [price],
  callback,
  corrId,
});

it.each(platforms)('runs the whole exchange on %s, beside a ValidationPipe', (platform) =>
  withGateway(
    {},
    async (app, hook, posted) => {
      expect((await app.call('Subscribe', watch(hook, 'w'))).result).toBe('OK');
      const reply = await app.post(
        request('Invoke', invocation('set', hook, { corrId: 'i' })),
        {},
        '/rpc?blockchain=eth&address=0x1',
      );
      expect(reply.body.result).toBe('OK');
      await until(() => posted().length === 2);
      const occurrence = {
        parameters: [{ ...price, value: 7 }],
        isoTimestamp: '2024-02-01T09:30:00Z',
      };
      expect(posted()).toContainEqual({ ...occurrence, correlationIdentifier: 'w' });
      expect(posted()).toContainEqual({
        parameters: [{ name: 'count', value: 1 }],
        isoTimestamp: expect.any(String),
        correlationIdentifier: 'i',
      });
      expect(ledger.contexts[0].locator.get('address')).toBe('0x1');
      expect((await app.call('Query', { eventId: 'Changed', params: [price] })).result).toEqual({
        occurrences: [occurrence],
      });
      expect((await app.call('Unsubscribe')).result).toBe('OK');
      expect(ledger.watchers).toBe(0);
      expect(
        (await app.call('rpc.describe', ['Query'])).result.params.map(({ name }: any) => name),
      ).toContain('timeframe');
    },
    undefined,
    {
      platform,
      options: { docs: docs({ title: 'T', version: '1' }) },
      configure: (app) =>
        app.useGlobalPipes(new ValidationPipe({ whitelist: true, forbidNonWhitelisted: true })),
    },
  ),
);

it("refuses at once what it can, and never with SCIP's code as a 401", () =>
  withGateway({ maxTimeoutSeconds: 60 }, async (app, hook) => {
    expect(await app.post(request('Invoke', invocation('odd')))).toMatchObject({
      status: 200,
      body: { error: { code: -32001 } },
    });
    expect((await app.call('Subscribe', { ...watch(hook), eventId: 'Other' })).error.code).toBe(
      -32000,
    );
    expect((await app.call('Invoke', invocation('set', hook, { timeout: 61 }))).error.code).toBe(
      -32007,
    );
    expect(
      (await app.call('Invoke', { functionId: 'set', inputs: [{}], outputs: [] })).error.data
        .violations[0].path,
    ).toBe('inputs[0].name');
    expect(ledger.contexts).toEqual([]);
  }));

it.each([
  ['buy', -32102, 'Top up'],
  ['crash', -32603, 'Internal error'],
  ['stall', -32201, 'No result within 0.05 seconds'],
])('posts the failure of %s', (name, errorCode, errorMessage) =>
  withGateway({}, async (app, hook, posted) => {
    await app.call('Invoke', invocation(name, hook, { timeout: 0.05, corrId: 'i' }));
    await until(() => posted().length > 0);
    expect(posted()).toMatchObject([{ errorCode, errorMessage, correlationIdentifier: 'i' }]);
    expect(ledger.contexts[0].signal.aborted).toBe(name === 'stall');
    expect(app.logs.some(({ text }) => text.includes('the secret'))).toBe(name === 'crash');
  }),
);

it('takes no callback URL that is not on the list', async () => {
  const other = await fakeServer(() => '');
  await withGateway({}, async (app, hook, posted) => {
    const base = hook.replace('/hooks/a', '');
    for (const url of [
      `${other.url}hooks`,
      `${base}/hooks2`,
      `${base}/hooks/../x`,
      `${base}/hooks/%2e%2e/x`,
      `${base}/hooks/..%2Fx`,
      `${base}/hooks/..;/x`,
      hook.replace('//', '//me:pw@'),
      hook.replace('http', 'https'),
    ]) {
      expect((await app.call('Invoke', invocation('set', url))).error.code).toBe(-32007);
      expect((await app.call('Subscribe', watch(url))).error.code).toBe(-32007);
    }
    expect([ledger.contexts, ledger.watchers, posted(), other.received]).toEqual([[], 0, [], []]);
  });
});

it('follows no redirect', async () => {
  const other = await fakeServer(() => '');
  await withGateway(
    {},
    async (app, hook, posted) => {
      await app.call('Invoke', invocation('set', hook));
      await until(() => app.logs.length > 0);
      expect([app.logs[0].text, posted().length, other.received]).toEqual([
        expect.stringContaining('not delivered: HTTP 307'),
        1,
        [],
      ]);
    },
    (_: any, response: any) => response.writeHead(307, { location: other.url }).end(),
  );
});

it('tries a callback again after a timeout or a 5xx, so many times', async () => {
  // No fake clock reaches AbortSignal.timeout, so the receiver says when the time is up.
  const deadlines: AbortController[] = [];
  const timeout = jest.spyOn(AbortSignal, 'timeout').mockImplementation(() => {
    deadlines.push(new AbortController());
    return deadlines.at(-1)!.signal;
  });
  await withGateway(
    { callbackTimeoutMs: 200 },
    async (app, hook, posted) => {
      await app.call('Invoke', invocation('set', hook));
      // The log comes when it has given up.
      await until(() => app.logs.length > 0);
      expect([app.logs[0].text, posted().length]).toEqual([expect.stringContaining('HTTP 500'), 3]);
      expect(timeout.mock.calls).toEqual([[200], [200], [200]]);
    },
    (_: any, response: any, count: number) => {
      if (count === 1) deadlines[0].abort(new DOMException('Too late', 'TimeoutError'));
      else response.writeHead(500).end();
    },
  ).finally(() => timeout.mockRestore());
});

it("replaces and ends only the caller's own subscriptions", () => {
  const [first, second] = ['first', 'second'].map((name) => ({ 'x-api-key': name.repeat(5) }));
  // `id` tells users apart before `sub` does, as in a rate limit.
  const keys = {
    [first['x-api-key']]: { id: 1, sub: 'team' },
    [second['x-api-key']]: { id: 2, sub: 'team' },
  };
  return withGateway(
    {},
    async (app, hook) => {
      for (const [id, who] of [
        ['a', first],
        ['a', first],
        ['b', first],
        ['c', first],
        ['a', second],
      ] as const)
        await app.call('Subscribe', watch(hook, id), who);
      const left = [ledger.watchers];
      for (const params of [
        { corrId: 'b' },
        { eventId: 'Changed', params: [] },
        { eventId: 'Changed', params: [{ ...price, type: '{"type": "integer"}' }] },
        {},
      ]) {
        await app.call('Unsubscribe', params, first);
        left.push(ledger.watchers);
      }
      expect(left).toEqual([4, 3, 3, 1, 1]);
      expect((await app.call('Unsubscribe')).error.code).toBe(-32001);
    },
    undefined,
    { options: { middleware: [auth({ strategies: [apiKey({ keys })] })] } },
  );
});

it('bounds what waits, and tells those who wait of a shutdown', async () => {
  let all!: () => any[];
  await withGateway({ maxInvocations: 1, maxSubscriptions: 1 }, async (app, hook, posted) => {
    all = posted;
    const replies = await app.batch([
      ['Invoke', invocation('stall', hook)],
      ['Invoke', invocation('stall', hook)],
      ['Subscribe', watch(hook)],
      ['Subscribe', watch(hook)],
    ]);
    expect(replies.map(({ result, error }) => result ?? error.data.limit)).toEqual([
      'OK',
      'maxInvocations',
      'OK',
      'maxSubscriptions',
    ]);
    expect(ledger.watchers).toBe(1);
  });
  expect([all(), ledger.watchers]).toMatchObject([
    [{ errorCode: -32005 }, { errorCode: -32005 }],
    0,
  ]);
});

it('outlives a ledger that throws at once, with its callback waiting at shutdown', () => {
  const refuse = (): never => {
    throw new ScipError('NotFound');
  };
  const options = {
    ledger: { invoke: refuse, subscribe: refuse, query: refuse },
    retry: { attempts: 2, delayMs: 60_000 },
  };
  return withGateway(
    options,
    async (app, hook, posted) => {
      await app.call('Invoke', invocation('set', hook));
      await until(() => posted().length > 0);
      expect(posted()).toMatchObject([{ errorCode: -32000 }]);
    },
    (_: any, response: any) => response.writeHead(503).end(),
  );
});

it.each([undefined, ['*'], ['https://*.example/']])(
  'needs a plain allow-list, not %j',
  (allowedCallbacks: any) => {
    expect(() => ScipModule.forRoot({ ledger: MemoryLedger, allowedCallbacks })).toThrow(
      '"allowedCallbacks" must be',
    );
  },
);
