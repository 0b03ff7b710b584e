import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { createClient } from 'nestjs-jsonrpc-kit/client';
import { docs } from 'nestjs-jsonrpc-kit/docs';
import { xmlRpc } from 'nestjs-jsonrpc-kit/xml-rpc';
import { DialectRpc } from '../dialects/methods';
import { platforms, withApp } from '../support/app';
import { freePort, program, startService } from './service';

const peer = join(__dirname, 'xml-rpc-peer.py');

it.each(platforms)("serves Python's client on %s", (platform) =>
  withApp(
    {
      platform,
      providers: [DialectRpc],
      options: {
        codecs: [xmlRpc()],
        compression: { minBytes: 1 },
        docs: docs({ title: 'T', version: '1' }),
      },
    },
    async ({ url }) => {
      const { stdout } = await promisify(execFile)(program('python3'), [peer, 'call', url]);
      expect(JSON.parse(stdout)).toEqual({
        echoed: true,
        large: 2 ** 32 - 2,
        batch: [3, 4711],
        listed: true,
        help: 'Adds two numbers.',
        signature: [['double', 'double', 'double']],
      });
    },
  ),
);

it("calls Python's server", async () => {
  const port = await freePort();
  const server = await startService(program('python3'), [peer, 'serve', String(port)], port);
  const client = createClient({ url: `http://127.0.0.1:${port}/RPC2`, codec: xmlRpc() });
  try {
    const values = [
      'Grüße <&> 😀',
      1,
      1e-9,
      null,
      { list: [true] },
      Buffer.from([0, 255]),
      new Date('1998-07-17T14:08:55Z'),
    ];
    expect(await client.call('echo', values)).toEqual(values);
    expect(
      await client.batch([['text', [2n ** 62n]], ['text', [2n ** 70n]], ['fail']]),
    ).toMatchObject([
      { value: String(2n ** 62n) },
      { value: String(2n ** 70n) },
      { reason: { code: 1, message: expect.stringContaining('division by zero') } },
    ]);
  } finally {
    await server.stop();
  }
});
