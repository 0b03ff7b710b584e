import { Client } from '@modelcontextprotocol/client';
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';
import { Client as OldClient } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport as OldStdio } from '@modelcontextprotocol/sdk/client/stdio.js';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';

const args = [join(__dirname, 'mcp-stdio-app.mjs')];
const info = { name: 'test', version: '1' };

it.each(['sdk 1', 'client 2', 'client 2, modern'])(
  'serves %s over stdio',
  async (kind) => {
    const isModern = kind.endsWith('modern');
    const versionNegotiation = isModern ? { mode: 'auto' as const } : undefined;
    const client: any =
      kind === 'sdk 1' ? new OldClient(info) : new Client(info, { versionNegotiation });
    const Transport = kind === 'sdk 1' ? OldStdio : StdioClientTransport;
    client.onerror = jest.fn();
    await client.connect(new Transport({ command: process.execPath, args, stderr: 'ignore' }));
    const call = (name: string, given = {}, options?: object) =>
      client.callTool(
        { name, arguments: given },
        ...(kind === 'sdk 1' ? [undefined, options] : [options]),
      );
    try {
      expect((await client.listTools()).tools).toHaveLength(3);
      const sum = await call('math_add', { a: 2, b: 3 });
      expect(sum.structuredContent).toEqual(isModern ? 5 : { result: 5 });

      const controller = new AbortController();
      const options = { signal: controller.signal, onprogress: () => controller.abort() };
      await expect(call('wait', {}, options)).rejects.toBeDefined();
      await call('state');
      expect((await call('state')).structuredContent).toEqual({
        cancelled: 1,
        transport: 'mcp',
        key: 'k',
      });
      // Neither the log line nor a reply to the cancelled call has come.
      expect(client.onerror).not.toHaveBeenCalled();
    } finally {
      await client.close();
    }
  },
  60_000,
);

it('answers all that came, and ends with its input', () => {
  const input = 'nonsense\n{"jsonrpc":"2.0","method":"ping","id":1}';
  const { status, stdout } = spawnSync(process.execPath, args, {
    input,
    encoding: 'utf8',
    timeout: 50_000,
  });
  expect(status).toBe(0);
  expect(
    stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).toMatchObject([
    { id: null, error: { code: -32700 } },
    { id: 1, result: {} },
  ]);
}, 60_000);

it('keeps replies that the host does not read outside the heap', async () => {
  const child = spawn(process.execPath, ['--max-old-space-size=256', ...args, 'unread'], {
    stdio: ['pipe', 'pipe', 'ignore'],
  });
  const call = { jsonrpc: '2.0', method: 'tools/call', params: { name: 'large' } };
  const lines = Array.from({ length: 256 }, (_, id) => `${JSON.stringify({ ...call, id })}\n`);
  child.stdin.write(lines.join(''));
  expect(await once(child, 'exit')).toEqual([0, null]);
  child.stdout.destroy();
}, 60_000);
