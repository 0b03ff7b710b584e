import { connect } from 'amqplib';
import { ChildProcess, execFile, fork } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import { amqpClient, amqpServer } from 'nestjs-jsonrpc-kit/amqp';
import { apiKey, auth } from 'nestjs-jsonrpc-kit/auth';
import { createClient, RpcClient } from 'nestjs-jsonrpc-kit/client';
import { otel, otelClient } from 'nestjs-jsonrpc-kit/otel';
import { rateLimit } from 'nestjs-jsonrpc-kit/rate-limit';
import { ConformanceRpc } from '../conformance/methods';
import { replayTranscripts } from '../conformance/runner';
import { bootError, request, startApp, TestApp, withApp } from '../support/app';
import { startTelemetry } from '../support/telemetry';
import { deferred, sleep, until } from '../support/wait';
import { startRabbitMq } from './rabbitmq';

let broker: Awaited<ReturnType<typeof startRabbitMq>>;
const clients: RpcClient[] = [];
const workers: ChildProcess[] = [];
beforeAll(async () => void (broker = await startRabbitMq()));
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
])('runs each notification that %s turned away, once', (queue, options) =>
  withWorker({ queue, maxDeliveries: 1 }, options, async ({ server }) => {
    const done: number[] = [];
    server.add('slowly', async ([n]: number[]) => done.push(await sleep(20).then(() => n)));
    const client = clientOf({ queue });
    await client.batch([1, 2, 3].map((n) => ['slowly', [n], { notify: true }] as const));
    await client.notify('slowly', [4]);
    await until(() => done.length >= 4);
    await sleep(300);
    expect(done.sort()).toEqual([1, 2, 3, 4]);
  }),
);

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
