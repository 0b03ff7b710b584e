import fc from 'fast-check';
import { once } from 'node:events';
import { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { createClient } from 'nestjs-jsonrpc-kit/client';
import { stdioServer } from 'nestjs-jsonrpc-kit/stdio';
import { Framing, tcpClient, tcpServer } from 'nestjs-jsonrpc-kit/tcp';
import { portOf, request, withApp } from '../support/app';
import { framings, onStreams, openTcp, withConnection } from '../support/raw-connection';
import { certificate } from '../support/tls';
import { deferred, outwait, until, withFakeClock } from '../support/wait';
import { Methods, seen } from './methods';

const providers = [Methods];

describe.each(Object.keys(framings) as Framing[])('the framing %s', (framing) => {
  const frame = (message: unknown) => framings[framing].wrap(Buffer.from(JSON.stringify(message)));
  const test = (title: string, limits: object, run: (raw: any) => unknown) =>
    it(title, () => withConnection(`tcp, ${framing}`, { providers, options: { limits } }, run));

  function onMemory(run: (input: PassThrough, raw: ReturnType<typeof onStreams>) => unknown) {
    const [input, output] = [new PassThrough(), new PassThrough()];
    return withApp(
      { providers, options: { transports: [stdioServer({ framing, input, output })] } },
      () => run(input, onStreams(output, input, framing)),
    );
  }

  it('frames any messages the same, however they are chunked', () =>
    onMemory((input, raw) => {
      const text = fc.string({ unit: fc.constantFrom(...'{}[]"\\\r\n é😀a:0') });
      const property = fc.asyncProperty(
        fc.array(text, { minLength: 1 }),
        fc.infiniteStream(fc.integer({ min: 1, max: 90 })),
        async (values, sizes) => {
          const bytes = Buffer.concat(
            values.map((value, id) => frame(request('echo', [value], id))),
          );
          for (let at = 0; at < bytes.length;)
            input.write(bytes.subarray(at, (at += sizes.next().value)));
          expect((await raw.take(values.length)).map(({ result }) => result[0])).toEqual(values);
        },
      );
      return fc.assert(property, { seed: 3, numRuns: 100 });
    }));

  it('copies a linear number of bytes for a frame that trickles in', () =>
    onMemory(async (input, raw) => {
      const concat = jest.spyOn(Buffer, 'concat');
      const copied = [];
      for (const size of [5000, 50_000]) {
        const bytes = frame({ ...request('count'), pad: 'x'.repeat(size) });
        concat.mockClear();
        for (let at = 0; at < bytes.length; at += 7) input.write(bytes.subarray(at, at + 7));
        await raw.next();
        copied.push(concat.mock.results.reduce((sum, { value }) => sum + value.length, 0));
      }
      concat.mockRestore();
      expect(copied[1] / copied[0]).toBeLessThan(12);
    }));

  it('takes one character split over three TCP chunks', () => {
    const accepted = deferred<Socket>();
    const listener = tcpServer({
      port: 0,
      framing,
      onConnect({ socket }) {
        accepted.resolve(socket as Socket);
        return true;
      },
    });
    return withApp({ providers, options: { transports: [listener] } }, async () => {
      const raw = await openTcp(portOf(listener), framing);
      const served = await accepted.promise;
      const bytes = frame(request('echo', ['€']));
      const at = bytes.indexOf('€');
      for (const end of [at + 1, at + 2, bytes.length]) {
        raw.socket.write(bytes.subarray(served.bytesRead, end));
        await until(() => served.bytesRead === end);
      }
      expect((await raw.next()).result).toEqual(['€']);
      raw.io.destroy();
    });
  });

  test(
    'takes a frame at the limit, and refuses a larger one before it ends',
    { maxBodyBytes: 100 },
    async (raw) => {
      const padded = (size: number) =>
        request('echo', ['x'.repeat(size - JSON.stringify(request('echo', [''])).length)]);
      raw.send(padded(100));
      expect(await raw.next()).toHaveProperty('result');
      raw.socket.write(frame(padded(5000)).subarray(0, 200));
      expect((await raw.next()).error.data).toEqual({ limit: 'maxBodyBytes', max: 100 });
      await until(() => raw.isClosed);
    },
  );

  it('gives a partial frame a bounded time, and an idle connection any', () =>
    withFakeClock(['timeouts'], () =>
      withConnection(
        `tcp, ${framing}`,
        { providers, options: { limits: { frameTimeoutMs: 50 } } },
        async (raw: any) => {
          for (let round = 0; round < 2; round++) {
            jest.advanceTimersByTime(80);
            expect(await raw.call('echo')).toHaveProperty('result');
          }
          await outwait(50, () => raw.socket.write(frame(request('echo')).subarray(0, 10)));
          expect((await raw.next()).error.data).toEqual({ limit: 'frameTimeoutMs', max: 50 });
        },
      ),
    ));

  test('runs nothing that a web page posts to the port', {}, async (raw) => {
    raw.socket.write(
      Buffer.concat([
        Buffer.from('POST / HTTP/1.1\r\nContent-Length: 0\r\n\r\n'),
        frame(request('hold')),
      ]),
    );
    await until(() => raw.isClosed);
    expect(seen.signals).toEqual([]);
  });

  it('works from tcpClient over TLS, and over a socket path', () => {
    const tls = certificate();
    const socketPath = join(
      process.platform === 'win32' ? '\\\\?\\pipe' : tmpdir(),
      `rpc-${process.pid}.sock`,
    );
    const secure = tcpServer({ port: 0, framing, tls, onConnect: ({ ip }) => ({ ip }) });
    return withApp(
      {
        providers,
        options: {
          transports: [secure, tcpServer({ socketPath, framing, onConnect: () => true })],
        },
      },
      async () => {
        const clients = [
          { port: portOf(secure), tls: { ca: tls.cert } },
          { socketPath },
          { port: portOf(secure), tls: true },
        ].map((address) => createClient({ transport: tcpClient({ ...address, framing }) }));
        expect(
          await Promise.allSettled(clients.map((client) => client.call('whoami'))),
        ).toMatchObject([
          { value: { user: { ip: '127.0.0.1' } } },
          { value: { transport: 'tcp' } },
          { reason: { mayHaveRun: false, message: expect.stringContaining('self-signed') } },
        ]);
        for (const client of clients) await client.close();
      },
    );
  });
});

it('answers a peer that has stopped sending, in its own line ending', () =>
  withConnection('tcp, line', { providers }, async ({ socket }: any) => {
    socket.end(`\r\n${JSON.stringify(request('hold'))}`);
    await until(() => seen.signals.length > 0);
    seen.gate.resolve();
    expect(String((await once(socket, 'data'))[0])).toBe(
      '{"jsonrpc":"2.0","result":"released","id":1}\r\n',
    );
  }));

it('closes on a head without a length', () =>
  withConnection('tcp, content-length', { providers }, async (raw: any) => {
    raw.socket.write('Content-Length: -1\r\n\r\n');
    expect((await raw.next()).error).toMatchObject({
      code: -32700,
      data: { reason: expect.stringContaining('Content-Length') },
    });
    await until(() => raw.isClosed);
  }));
