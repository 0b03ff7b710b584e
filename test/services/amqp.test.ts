import { ConfirmChannel, connect } from 'amqplib';
import { ChildProcess, execFile, fork } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { RpcController, RpcMethod, TooManyRequestsError } from 'nestjs-jsonrpc-kit';
import { amqpClient, amqpServer } from 'nestjs-jsonrpc-kit/amqp';
import { apiKey, auth } from 'nestjs-jsonrpc-kit/auth';
import { createClient, RpcClient } from 'nestjs-jsonrpc-kit/client';
import { otel, otelClient } from 'nestjs-jsonrpc-kit/otel';
import { rateLimit } from 'nestjs-jsonrpc-kit/rate-limit';
import { ConformanceRpc } from '../conformance/methods';
import { replayTranscripts } from '../conformance/runner';
import { bootError, request, startApp, TestApp, withApp } from '../support/app';
import { startTelemetry } from '../support/telemetry';
import { deferred, nextTurn, until } from '../support/wait';
import { startRabbitMq } from './rabbitmq';

const MAX_BYTES = 100_000;
let broker: Awaited<ReturnType<typeof startRabbitMq>>;
const clients: RpcClient[] = [];
const workers: ChildProcess[] = [];
beforeAll(async () => void (broker = await startRabbitMq(MAX_BYTES)));
afterAll(() => broker?.stop());
afterEach(async () => {
  for (const worker of workers.splice(0)) worker.removeAllListeners('exit').kill('SIGKILL');
  for (const client of clients.splice(0)) await client.close();
});

const ran: unknown[] = [];
let gate = deferred();

@RpcController()
class Journal {
  @RpcMethod() record(value: string) {
    ran.push(value);
  }
  @RpcMethod() text(length: number) {
    ran.push(length);
    return 'x'.repeat(length);
  }
  @RpcMethod() hold() {
    return (ran.push('hold'), gate.promise);
  }
}

function clientOf(transport: object, options = {}) {
  clients.push(
    createClient({
      transport: amqpClient({ url: broker.url, reconnectDelayMs: 200, ...transport }),
      ...options,
    }),
  );
  return clients.at(-1)!;
}
const setupOf = (server: any, options = {}) => ({
  providers: [ConformanceRpc, Journal],
  options: { ...options, transports: [amqpServer({ url: broker.url, ...server })] },
});
const withWorker = (server: object, options: object, test: (app: TestApp) => unknown) =>
  withApp(setupOf(server, options), test);

async function startWorker(queue: string, isRestarted = false) {
  const worker = fork(join(__dirname, 'amqp-worker.mjs'), [
    broker.url,
    queue,
    join(broker.folder, queue),
  ]);
  workers.push(worker);
  if (isRestarted) worker.on('exit', () => startWorker(queue, true));
  await once(worker, 'message');
  return worker;
}

describe('transcripts over AMQP', () => {
  replayTranscripts(async (options) => {
    const app = await startApp(setupOf({ queue: 'transcripts', prefetch: 1 }, options));
    const connection = await connect(broker.url, { noDelay: true });
    const channel = await connection.createChannel();
    const { queue: replyTo } = await channel.assertQueue('', { exclusive: true });
    const replies: string[] = [];
    await channel.consume(replyTo, (reply) => replies.push(String(reply!.content)), {
      noAck: true,
    });
    return {
      async exchange(message, expectsReply) {
        for (const body of expectsReply
          ? [message]
          : [message, Buffer.from(JSON.stringify(request('nothing', [], 'silence')))])
          channel.sendToQueue('transcripts', body, { replyTo });
        await until(() => replies.length > 0);
        return replies.splice(0).find((text) => !text.includes('"silence"'));
      },
      close: () => connection.close().then(app.close),
    };
  });
});

it('answers a Python caller, whose headers reach auth', () =>
  withWorker(
    { queue: 'python' },
    { middleware: [auth({ strategies: [apiKey({ keys: { secret: { id: 1 } } })] })] },
    async () => {
      // Debian's package is for the system's Python, which another on PATH may hide.
      const { stdout } = await promisify(execFile)(
        existsSync('/usr/bin/python3') ? '/usr/bin/python3' : 'python3',
        [join(__dirname, 'amqp-caller.py'), broker.url, 'python'],
      ).catch((error) => {
        throw new Error(
          `${error.message}\nIt needs aio-pika. Install it: apt-get install python3-aio-pika`,
        );
      });
      expect(JSON.parse(stdout)).toEqual([
        'c-1',
        'application/json',
        { jsonrpc: '2.0', result: 5, id: 7 },
      ]);
      await expect(clientOf({ queue: 'python' }).call('add', [1, 2])).rejects.toMatchObject({
        code: -32001,
      });
    },
  ));

it('goes through exchanges and a named reply queue, and carries the trace', () => {
  const { spans } = startTelemetry();
  const route = { exchange: 'rpc', routingKey: 'math', replyExchange: 'amq.direct' };
  return withWorker(
    { queue: 'routed', queueOptions: { arguments: { 'x-queue-type': 'quorum' } }, ...route },
    { middleware: [otel()] },
    async () => {
      expect(
        await clientOf({ ...route, replyQueue: 'mine' }, { middleware: [otelClient()] }).call(
          'add',
          [1, 2],
        ),
      ).toBe(3);
      const [server, caller] = spans.getFinishedSpans();
      expect(server.parentSpanContext?.spanId).toBe(caller.spanContext().spanId);
      expect(await bootError(setupOf({ queue: 'routed', connectTimeoutMs: 1500 }))).toMatch(
        /"routed".*PRECONDITION.FAILED/,
      );
    },
  );
});

it('fails an unroutable message at once', async () => {
  const client = clientOf({ queue: 'nowhere' });
  for (const sent of [client.call('m'), client.notify('m')])
    await expect(sent).rejects.toMatchObject({
      message: expect.stringContaining('No queue'),
      mayHaveRun: false,
    });
});

it('runs no expired call, and keeps a notification until a worker comes', async () => {
  await withWorker({ queue: 'later' }, {}, () => {});
  const client = clientOf({ queue: 'later' });
  await client.notify('record', ['notification']);
  await expect(client.call('record', ['expired'], { timeoutMs: 100 })).rejects.toMatchObject({
    name: 'RpcTimeoutError',
  });
  await withWorker({ queue: 'later' }, {}, () => client.call('record', ['fresh']));
  expect(ran.splice(0)).toEqual(['notification', 'fresh']);
});

it('hands a call that a shutdown cuts off to the next worker', async () => {
  gate = deferred();
  let call!: Promise<unknown>;
  await withWorker(
    { queue: 'drain' },
    { limits: { shutdownTimeoutMs: 10 } },
    () => ((call = clientOf({ queue: 'drain' }).call('hold')), until(() => ran.length > 0)),
  );
  gate.resolve();
  await withWorker({ queue: 'drain' }, {}, () => call);
  expect(ran.splice(0)).toEqual(['hold', 'hold']);
});

it.each([
  ['maxInFlight', { limits: { maxInFlight: 1 } }],
  ['rateLimit()', { middleware: [rateLimit({ points: 2, duration: 1 })] }],
])('runs each notification that %s turned away, once', async (queue, options) => {
  const done: number[] = [];
  await withWorker({ queue, maxDeliveries: 1 }, options, async ({ server }) => {
    server.add('slowly', async ([n]: number[]) => done.push(await nextTurn(n)));
    const client = clientOf({ queue });
    await client.batch([1, 2, 3].map((n) => ['slowly', [n], { notify: true }] as const));
    await client.notify('slowly', [4]);
    await until(() => done.length >= 4);
  });
  // The worker has stopped, so what could still run again would be in the queue.
  expect(await stateOf(queue)).toMatchObject({ messageCount: 0 });
  expect(done.sort()).toEqual([1, 2, 3, 4]);
});

it('leaves a notification that it turned away to the next worker', async () => {
  const server = { queue: 'handed-on', maxDeliveries: 1 };
  await withWorker(
    server,
    { middleware: [rateLimit({ points: 1, duration: 60 })] },
    async ({ logs }) => {
      for (const value of ['a', 'b'])
        await clientOf({ queue: server.queue }).notify('record', [value]);
      await until(() => logs.length > 0);
    },
  );
  await withWorker(server, {}, () => until(() => ran.length === 2));
  expect(ran.splice(0)).toEqual(['a', 'b']);
});

it('hands on only those notifications of a batch that have not run', async () => {
  const server = { queue: 'halfway' };
  const limited = { middleware: [rateLimit({ points: 1, duration: 60 })] };
  await withWorker(server, limited, async ({ logs }) => {
    await clientOf(server).batch(
      ['a', 'b'].map((value) => ['record', [value], { notify: true }] as const),
    );
    await until(() => logs.length > 0);
  });
  await withWorker(server, {}, () => until(() => ran.includes('b')));
  expect(ran.splice(0)).toEqual(['a', 'b']);
});

it('stops the boot if the reply exchange is missing', async () => {
  expect(
    await bootError(
      setupOf({ queue: 'unanswerable', replyExchange: 'nowhere', connectTimeoutMs: 1000 }),
    ),
  ).toContain("no exchange 'nowhere'");
});

it('dead-letters a call that keeps killing workers, and none of its neighbours', async () => {
  await startWorker('poison', true);
  const client = clientOf({ queue: 'poison' });
  expect(
    await Promise.allSettled(['slow', 'poison', 'slow'].map((method) => client.call(method))),
  ).toMatchObject([
    { value: 'slow' },
    { reason: { code: -32603, data: { reason: 'deadLettered', deliveries: 3 } } },
    { value: 'slow' },
  ]);
  const connection = await connect(broker.url);
  expect(await (await connection.createChannel()).checkQueue('poison.dead')).toMatchObject({
    messageCount: 1,
  });
  await connection.close();
});

async function withChannel<T>(work: (channel: ConfirmChannel) => Promise<T>) {
  const connection = await connect(broker.url, { noDelay: true });
  try {
    return await work((await connection.createConfirmChannel()).on('error', () => {}));
  } finally {
    await connection.close();
  }
}
const stateOf = (queue: string) =>
  withChannel((channel) => channel.checkQueue(queue)).catch(() => undefined);
const untilHolds = (queue: string, count: number) =>
  until(async () => (await stateOf(queue))?.messageCount === count);
const QUORUM = { 'x-queue-type': 'quorum' };
// The broker accepts only a declaration that matches the queue.
const refusalOf = (queue: string, values: object) =>
  withChannel((channel) => channel.assertQueue(queue, { arguments: values })).then(
    () => 'none',
    (error) => error.message,
  );

/** Leaves a notification in an idle queue, as a worker that died with it would. */
const abandon = (queue: string, value: string) =>
  withChannel(async (channel) => {
    const body = JSON.stringify({ jsonrpc: '2.0', method: 'record', params: [value] });
    channel.sendToQueue(queue, Buffer.from(body), { persistent: true });
    await channel.waitForConfirms();
    await until(() => channel.get(queue));
  });

/** Runs the test while another call is in flight, which must then be answered, having run once. */
async function besideHeldCall(client: RpcClient, test: () => Promise<unknown>) {
  gate = deferred();
  ran.length = 0;
  const held = client.call('hold');
  await until(() => ran.length > 0);
  await test().finally(() => gate.resolve());
  await held;
  expect(ran.shift()).toBe('hold');
  return ran.splice(0);
}

describe("past the broker's message size", () => {
  const tooLarge = { code: -32008, data: { limit: 'max_message_size', max: MAX_BYTES } };

  it('a reply fails once, and its neighbours are answered', () =>
    withWorker({ queue: 'large-reply' }, {}, async ({ logs }) => {
      const client = clientOf({ queue: 'large-reply' });
      const lengths = [10, 5, MAX_BYTES, 20, 90_000, 2 * MAX_BYTES, 30];
      const others = await besideHeldCall(client, async () => {
        const outcomes = lengths.map((length) => client.call('text', [length]).catch((e) => e));
        expect(await Promise.all(outcomes)).toMatchObject(
          lengths.map((length) => (length < MAX_BYTES ? 'x'.repeat(length) : tooLarge)),
        );
      });
      expect(others).toEqual(lengths);
      expect(logs.map(({ text }) => text)).toEqual(
        Array(2).fill(expect.stringContaining('max_message_size (100000)')),
      );
    }));

  it.each([70_000, 2 ** 21])('a batch loses only its largest result, of %i bytes', (largest) =>
    withWorker({ queue: 'large-batch' }, {}, async () => {
      const lengths = [40_000, largest, 3];
      const outcomes = await clientOf({ queue: 'large-batch' }).batch(
        lengths.map((length) => ['text', [length]] as const),
      );
      expect(outcomes).toMatchObject([
        { value: 'x'.repeat(40_000) },
        { reason: tooLarge },
        { value: 'xxx' },
      ]);
      expect(ran.splice(0)).toEqual(lengths);
    }),
  );

  it('a request fails as not run, and its neighbours run in order', () =>
    withWorker({ queue: 'large-request' }, {}, async () => {
      const client = clientOf({ queue: 'large-request' });
      const [fits, large] = ['x'.repeat(90_000), 'x'.repeat(MAX_BYTES)];
      const refused = {
        status: 'rejected',
        reason: { mayHaveRun: false, message: expect.stringContaining('max_message_size') },
      };
      const taken = { status: 'fulfilled' };
      const others = await besideHeldCall(client, async () => {
        const sent = ['a', large, 'b', fits, 'c'].map((value) => client.call('record', [value]));
        expect(await Promise.allSettled([...sent, client.notify('record', [large])])).toMatchObject(
          [taken, refused, taken, taken, taken, refused],
        );
      });
      expect(others).toEqual(['a', 'b', fits, 'c']);
    }));

  it('a copy is not made, and its message stays in the queue', async () => {
    const server = { queue: 'large-copy', maxDeliveries: 1 };
    await withWorker(server, {}, () => {});
    await abandon(server.queue, 'x'.repeat(90_000));
    await broker.restart(50_000);
    await withWorker(server, {}, async ({ logs }) => {
      await until(() => logs.length > 0);
      expect(await clientOf({ queue: server.queue }).call('add', [1, 2])).toBe(3);
      expect(logs).toMatchObject([{ text: expect.stringMatching(/held.*max_message_size/) }]);
    });
    await untilHolds(server.queue, 1);
    expect(ran).toEqual([]);
  });
});

it('runs a method once though its reply queue rejects the reply', () =>
  withWorker({ queue: 'rejected' }, {}, ({ logs }) =>
    withChannel(async (channel) => {
      const full = { 'x-max-length': 0, 'x-overflow': 'reject-publish' };
      const { queue: replyTo } = await channel.assertQueue('', {
        exclusive: true,
        arguments: full,
      });
      const body = Buffer.from(JSON.stringify(request('record', ['once'])));
      const others = await besideHeldCall(clientOf({ queue: 'rejected' }), async () => {
        channel.sendToQueue('rejected', body, { replyTo });
        await until(() => logs.length > 0);
      });
      expect(others).toEqual(['once']);
      expect(logs).toMatchObject([{ text: expect.stringContaining('A reply was dropped') }]);
    }),
  ));

it("takes replies by the broker's direct reply-to", () =>
  withWorker({ queue: 'direct' }, {}, async () => {
    const client = clientOf({ queue: 'direct', replyQueue: 'amq.rabbitmq.reply-to' });
    expect(await client.call('add', [1, 2])).toBe(3);
  }));

describe('.retry and .dead', () => {
  const DEAD = { ...QUORUM, 'x-delivery-limit': 2 ** 31 - 1 };
  const more = { 'x-message-ttl': 60_000, 'x-dead-letter-exchange': 'amq.direct' };

  it.each([
    ['declared-quorum', QUORUM, true, DEAD],
    ['found-quorum', { ...QUORUM, ...more, 'x-single-active-consumer': true }, false, DEAD],
    ['found-classic', more, false, {}],
  ])('follow the kind of the queue %s', async (queue, values, isDeclared, expected) => {
    await withChannel((channel) => channel.assertQueue(queue, { arguments: values }));
    await withWorker({ queue, queueOptions: isDeclared && { arguments: values } }, {}, () => {});
    const safely = expected === DEAD && {
      'x-dead-letter-exchange': '',
      'x-dead-letter-routing-key': `${queue}.dead`,
      'x-dead-letter-strategy': 'at-least-once',
      'x-overflow': 'reject-publish',
    };
    expect(await refusalOf(`${queue}.dead`, expected)).toBe('none');
    expect(await refusalOf(`${queue}.retry`, { ...expected, ...safely })).toBe('none');
  });

  it('stay classic, with their messages, until they are deleted', async () => {
    const server = { queue: 'old', queueOptions: { arguments: QUORUM } };
    await withChannel(async (channel) => {
      for (const queue of ['old.retry', 'old.dead']) {
        await channel.assertQueue(queue, { durable: true });
        channel.sendToQueue(queue, Buffer.from(JSON.stringify(request('record', [queue]))));
      }
      await channel.waitForConfirms();
    });
    await withWorker(server, {}, async ({ logs }) => {
      await until(() => ran.length > 0);
      expect(logs).toMatchObject([{ text: expect.stringContaining('old.dead and old.retry') }]);
      await withChannel((channel) => channel.deleteQueue('old.retry'));
      await until(async () => (await stateOf('old.retry'))?.consumerCount === 1);
      expect(await refusalOf('old.retry', {})).toContain('inequivalent');
    });
    expect(ran.splice(0)).toEqual(['old.retry']);
    await untilHolds('old.dead', 1);
  });

  it.each([
    ['classic', {}],
    ['quorum', QUORUM],
  ])('lose nothing when deleted beside a %s queue', async (kind, values) => {
    const queue = `deleted-${kind}`;
    const server = { queue, queueOptions: { arguments: values }, maxDeliveries: 3 };
    await withChannel(async (dying) => {
      await dying.assertQueue(queue, server.queueOptions);
      for (const [value, before] of [
        ['retried', 0],
        ['dead', 2],
      ] as const) {
        const body = Buffer.from(JSON.stringify(request('record', [value])));
        dying.sendToQueue(queue, body, { headers: { 'x-rpc-deliveries': before } });
        await until(() => dying.get(queue));
      }
      await withWorker(server, {}, async () => {
        const others = await besideHeldCall(clientOf({ queue }), async () => {
          await dying.deleteQueue(`${queue}.retry`);
          await until(async () => (await stateOf(`${queue}.retry`))?.consumerCount === 1);
          await dying.deleteQueue(`${queue}.dead`);
          await dying.close();
          await untilHolds(`${queue}.dead`, 1);
          await until(() => ran.length > 1);
        });
        expect(others).toEqual(['retried']);
      });
    });
    await untilHolds(queue, 0);
  });

  it('hold a message while .dead is full, and move it once there is room', async () => {
    const full = { 'x-max-length': 0, 'x-overflow': 'reject-publish' };
    await withChannel(async (channel) => {
      await channel.assertQueue('full');
      await channel.assertQueue('full.dead', { arguments: full });
    });
    await abandon('full', 'never');
    await withWorker({ queue: 'full', maxDeliveries: 1 }, {}, async ({ logs }) => {
      await until(() => logs.length > 0);
      await withChannel((channel) => channel.deleteQueue('full.dead'));
      await until(() => logs.length > 1);
      await untilHolds('full.dead', 1);
      expect(logs.filter(({ level }) => level === 'error')).toMatchObject([
        { text: expect.stringContaining('held until full.dead') },
        { text: expect.stringContaining('went to full.dead') },
      ]);
    });
    expect(ran).toEqual([]);
  });
});

it.each(['busy', 'rateLimit', 'shuttingDown'])(
  'does not repeat a handler that started and then threw -32005 for %s',
  (reason) =>
    withWorker({ queue: `started-${reason}`, prefetch: 1 }, {}, async ({ server }) => {
      let runs = 0;
      server.add('charge', () => {
        // A second run succeeds, so that a repeat fails the test at once.
        if (++runs % 2 === 1) throw new TooManyRequestsError({ reason });
      });
      const client = clientOf({ queue: `started-${reason}` });
      await client.notify('charge');
      // With a prefetch of 1, this is answered only when the worker is done with the notification.
      await client.call('add', [1, 2]);
      expect(runs).toBe(1);
      runs = 0;
      await expect(client.call('charge')).rejects.toThrow();
      expect(runs).toBe(1);
    }),
);

it('settles 10,000 calls and loses no confirmed notification, though a worker is killed and the broker restarts', async () => {
  const [first] = await Promise.all([startWorker('load'), startWorker('load')]);
  const client = clientOf({ queue: 'load', connectTimeoutMs: 90_000 }, { timeoutMs: 100_000 });
  const outcomes: Record<string, number> = {};
  const confirmed: number[] = [];
  let next = 0;
  let restarted: Promise<void> | undefined;
  const lane = async () => {
    for (let n; (n = next++) < 10_000;) {
      if (n === 2000) first.kill('SIGKILL');
      if (n === 4000) restarted = broker.restart();
      // The last calls wait for the restart, so that some are sure to come after it.
      if (n >= 9000) await restarted;
      if (n % 5 === 0)
        await client.notify('note', [n]).then(
          () => confirmed.push(n),
          () => {},
        );
      const outcome = await client.call('double', [n]).then(
        (result) => (result === n * 2 ? 'answered' : 'wrong'),
        (error) => error.name,
      );
      outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
    }
  };
  await Promise.all(Array.from({ length: 64 }, lane));
  const { answered, RpcTransportError: lost = 0, ...others } = outcomes;
  expect([answered + lost, others]).toEqual([10_000, {}]);
  expect(Math.min(answered / 9800, confirmed.length / 1900)).toBeGreaterThan(1);
  await until(() => {
    const noted = new Set(
      readFileSync(join(broker.folder, 'load'), 'utf8').split('\n').map(Number),
    );
    return confirmed.every((n) => noted.has(n));
  }, 30_000);
});
