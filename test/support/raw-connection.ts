import { once } from 'node:events';
import net from 'node:net';
import { PassThrough } from 'node:stream';
import { JsonRpcOptions } from 'nestjs-jsonrpc-kit';
import { stdioServer } from 'nestjs-jsonrpc-kit/stdio';
import { Framing, tcpServer } from 'nestjs-jsonrpc-kit/tcp';
import { wsServer } from 'nestjs-jsonrpc-kit/ws';
import { WebSocket } from 'ws';
import { AppSetup, portOf, request, startApp, TestApp } from './app';
import { until } from './wait';

/** The framings, written apart from the library's. */
export const framings: Record<
  Framing,
  {
    wrap(body: Buffer): Buffer;
    cut(bytes: Buffer): [start: number, end: number, next: number] | undefined;
  }
> = {
  line: { wrap: (body) => Buffer.concat([body, Buffer.from('\n')]), cut: cutLine },
  concatenated: {
    wrap: (body) => Buffer.concat([body, Buffer.from(/[}\]]$/.test(body.toString()) ? '' : ' ')]),
    cut: cutLine,
  },
  length: {
    wrap: (body) =>
      Buffer.concat([Buffer.from(body.length.toString(16).padStart(8, '0'), 'hex'), body]),
    cut: (bytes) => (bytes.length >= 4 ? counted(bytes, 4, bytes.readUInt32BE()) : undefined),
  },
  'content-length': {
    wrap: (body) =>
      Buffer.concat([
        Buffer.from(`content-TYPE: application/json\r\ncontent-LENGTH: ${body.length}\r\n\r\n`),
        body,
      ]),
    cut(bytes) {
      const head = /^Content-Length: (\d+)\r\n\r\n/.exec(bytes.toString('latin1', 0, 40));
      return head ? counted(bytes, head[0].length, Number(head[1])) : undefined;
    },
  },
};

function cutLine(bytes: Buffer): any {
  const end = bytes.indexOf('\n');
  return end < 0 ? undefined : [0, end, end + 1];
}

function counted(bytes: Buffer, start: number, length: number): any {
  return bytes.length >= start + length ? [start, start + length, start + length] : undefined;
}

/** A connection that moves raw messages, past the project's client. */
export class RawConnection {
  readonly texts: string[] = [];
  isClosed = false;

  constructor(
    readonly io: {
      send(body: Buffer): unknown;
      pause(): unknown;
      resume(): unknown;
      destroy(): unknown;
    },
  ) {}

  send(...messages: unknown[]) {
    for (const message of messages)
      this.io.send(Buffer.isBuffer(message) ? message : Buffer.from(JSON.stringify(message)));
  }

  async text() {
    await until(() => this.texts.length > 0);
    return this.texts.shift()!;
  }

  async next() {
    return JSON.parse(await this.text());
  }

  async take(count: number) {
    await until(() => this.texts.length >= count);
    return this.texts.splice(0, count).map((text) => JSON.parse(text));
  }

  call(method: string, params?: unknown) {
    this.send(request(method, params));
    return this.next();
  }
}

export function onStreams(input: NodeJS.ReadableStream, output: any, framing: Framing) {
  const { wrap, cut } = framings[framing];
  const io = {
    send: (body: Buffer) => output.write(wrap(body)),
    pause: () => input.pause(),
    resume: () => input.resume(),
    destroy: () => output.destroy(),
  };
  const raw = new RawConnection(io);
  let bytes = Buffer.alloc(0);
  input.on('data', (chunk) => {
    bytes = Buffer.concat([bytes, chunk]);
    for (let at; (at = cut(bytes)); bytes = bytes.subarray(at[2]))
      raw.texts.push(bytes.toString('utf8', at[0], at[1]));
  });
  output.on('close', () => (raw.isClosed = true)).on('error', () => {});
  return raw;
}

export async function openTcp(port: number, framing: Framing = 'line') {
  const socket = net.connect(port, '127.0.0.1').setNoDelay();
  await once(socket, 'connect');
  return Object.assign(onStreams(socket, socket, framing), { socket });
}

export async function openWs(url: string, options = {}) {
  const socket = new WebSocket(url.replace('http', 'ws'), options);
  const io = {
    send: (body: Buffer) => socket.send(body, { binary: false }),
    pause: () => socket.pause(),
    resume: () => socket.resume(),
    destroy: () => socket.terminate(),
  };
  const raw = new RawConnection(io);
  socket
    .on('message', (data) => raw.texts.push(String(data)))
    .on('close', () => (raw.isClosed = true));
  await once(socket, 'open');
  return Object.assign(raw, { socket });
}

type Served = TestApp & { connect(): Promise<RawConnection> };
export type Serve = (setup: AppSetup) => Promise<Served>;

async function serve(
  setup: AppSetup,
  transport: any,
  connect: (app: TestApp) => Promise<RawConnection>,
): Promise<Served> {
  const options: JsonRpcOptions = { ...setup.options, transports: [transport] };
  const app = await startApp({ ...setup, options });
  return { ...app, connect: () => connect(app) };
}

const onTcp =
  (framing: Framing): Serve =>
  (setup) => {
    const transport = tcpServer({ port: 0, framing });
    return serve(setup, transport, () => openTcp(portOf(transport), framing));
  };

/** Every way to serve connections. */
export const connectionServers: Record<string, Serve> = {
  'ws on express': (setup) => serve(setup, wsServer(), (app) => openWs(app.url)),
  'ws on fastify': (setup) =>
    serve({ ...setup, platform: 'fastify' }, wsServer(), (app) => openWs(app.url)),
  'ws on its own port'(setup) {
    const transport = wsServer({ port: 0 });
    return serve(setup, transport, () => openWs(`ws://127.0.0.1:${portOf(transport)}`));
  },
  ...Object.fromEntries(
    (Object.keys(framings) as Framing[]).map((framing) => [`tcp, ${framing}`, onTcp(framing)]),
  ),
  stdio(setup) {
    const [input, output] = [new PassThrough(), new PassThrough()];
    return serve(setup, stdioServer({ input, output }), async () =>
      onStreams(output, input, 'line'),
    );
  },
};

/** Runs one test with an app and a connection of its own. */
export async function withConnection(
  name: string,
  setup: AppSetup,
  test: (raw: RawConnection, app: Served) => unknown,
) {
  const app = await connectionServers[name](setup);
  const raw = await app.connect();
  try {
    await test(raw, app);
  } finally {
    raw.io.destroy();
    await app.close();
  }
}
