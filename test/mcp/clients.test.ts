import { Client, StreamableHTTPClientTransport } from '@modelcontextprotocol/client';
import { Client as OldClient } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport as OldHttp } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { mcpServer } from 'nestjs-jsonrpc-kit/mcp';
import { platforms, useApp } from '../support/app';
import { until } from '../support/wait';
import { Admin, seen, Shop } from './methods';

const info = { name: 'test', version: '1' };
const tools = ['shop/*', { method: 'shop.add', name: 'plus', annotations: { readOnlyHint: true } }];

describe.each(platforms)('the official clients on %s', (platform) => {
  const app = useApp({
    platform,
    providers: [Shop, Admin],
    options: { transports: [mcpServer({ name: 'shop', version: '2', tools, instructions: 'Hi' })] },
  });

  describe.each(['sdk 1', 'client 2', 'client 2, modern'])('%s', (kind) => {
    const isModern = kind.endsWith('modern');
    let client: any;
    let listed: any[];
    beforeAll(async () => {
      const url = new URL('/mcp', app.origin);
      const versionNegotiation = isModern ? { mode: 'auto' as const } : undefined;
      client = kind === 'sdk 1' ? new OldClient(info) : new Client(info, { versionNegotiation });
      await client.connect(new (kind === 'sdk 1' ? OldHttp : StreamableHTTPClientTransport)(url));
      // From here on, the client holds each result to its outputSchema.
      listed = (await client.listTools()).tools;
    });
    afterAll(() => client.close());
    const call = (name: string, args?: object, options?: object) =>
      client.callTool(
        { name, arguments: args },
        ...(kind === 'sdk 1' ? [undefined, options] : [options]),
      );
    const structured = (value: unknown) => (isModern ? value : { result: value });

    it('lists only what "tools" names, with schemas', () => {
      expect([client.getServerVersion().name, client.getInstructions()]).toEqual(['shop', 'Hi']);
      expect(listed.map(({ name }) => name).join(' ')).toBe(
        'plus shop_broken shop_count shop_fail shop_guarded shop_late shop_picture shop_tree shop_users shop_wait shop_work',
      );
      expect(listed[0]).toMatchObject({
        description: 'Adds',
        annotations: { readOnlyHint: true },
        inputSchema: {
          type: 'object',
          properties: { a: { type: 'integer' } },
          required: ['a', 'b'],
        },
        outputSchema: { type: isModern ? 'number' : 'object' },
      });
    });

    it('gets results, without what they do not declare', async () => {
      expect((await call('plus', { a: 2, b: 3 })).structuredContent).toEqual(structured(5));
      const users = await call('shop_users');
      expect(users.structuredContent).toEqual(structured([{ name: 'Ann' }]));
      expect(JSON.parse(users.content[0].text)).toEqual(users.structuredContent);
      const tree = { point: [1, 'a'], children: [{ point: [2, 'b'], children: [] }] };
      expect((await call('shop_tree', tree)).structuredContent).toEqual(tree);
      expect((await call('shop_count', { ids: [1, 2] })).structuredContent).toEqual({ count: 2 });
      expect((await call('shop_picture')).content).toEqual([
        { type: 'image', data: 'AAAA', mimeType: 'image/png' },
      ]);
    });

    it.each([
      ['plus', { a: 2, b: 'x' }, /^Invalid arguments:\n- b: b must be an integer/],
      ['shop_fail', { kind: 'own' }, /^Out of stock\n{"sku":"pen"}/],
      ['shop_fail', { kind: 'other' }, /^Internal error\n{"correlationId"/],
      ['shop_broken', {}, /^Internal error/],
      ['shop_late', {}, /timeoutMs/],
      ['shop_guarded', {}, /^Forbidden/],
    ])('gets an isError result from %s of %j', async (name, args, text) => {
      const result = await call(name, args);
      expect(result).toMatchObject({
        isError: true,
        content: [{ text: expect.stringMatching(text) }],
      });
      expect(JSON.stringify(result)).not.toContain('secret');
    });

    it.each(['admin_wipe', 'admin/wipe', 'shop/add', 'shop_news'])('cannot reach %s', (name) =>
      expect(call(name)).rejects.toMatchObject({ code: -32602 }),
    );

    it('gets progress that rises', async () => {
      const reports: unknown[] = [];
      const result = await call(
        'shop_work',
        {},
        { onprogress: (report: unknown) => reports.push(report) },
      );
      expect(result.content).toEqual([{ type: 'text', text: 'mcp' }]);
      expect(reports).toEqual([1, 2].map((progress) => ({ progress, total: 2 })));
    });

    it('cancels a call by closing its request', async () => {
      seen.signal = undefined;
      const controller = new AbortController();
      const waiting = call('shop_wait', {}, { signal: controller.signal }).catch(() => 'cancelled');
      await until(() => seen.signal !== undefined);
      controller.abort();
      expect(await waiting).toBe('cancelled');
      // The clients of 2025 keep the request open, and without a session their notice names no call.
      if (!isModern) await client.close();
      await until(() => seen.signal!.aborted);
    });
  });
});
