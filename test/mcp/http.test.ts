import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { apiKey, auth, jwt } from 'nestjs-jsonrpc-kit/auth';
import { mcpServer } from 'nestjs-jsonrpc-kit/mcp';
import { rateLimit } from 'nestjs-jsonrpc-kit/rate-limit';
import { bootError, platforms, request, startApp, TestApp, useApp, withApp } from '../support/app';
import { Admin, Shop } from './methods';

const server = (options: object = {}) =>
  mcpServer({ name: 'shop', version: '1', tools: ['shop/add', 'admin/*'], ...options });
const callOf = (name: string, args = {}) => request('tools/call', { name, arguments: args });
const namesIn = ({ body }: any) => body.result.tools.map(({ name }: any) => name);

describe.each(platforms)('MCP over HTTP on %s', (platform) => {
  const hooks = { onResult: jest.fn() };
  const app = useApp({
    platform,
    path: '/mcp',
    providers: [Shop, Admin],
    options: {
      hooks,
      limits: { maxBodyBytes: 1000 },
      transports: [server({ origins: ['https://app.test'] })],
    },
  });
  const version = '2026-07-28';
  const meta = (protocolVersion = version) => ({
    'io.modelcontextprotocol/protocolVersion': protocolVersion,
    'io.modelcontextprotocol/clientCapabilities': {},
  });
  const modern = {
    'mcp-protocol-version': version,
    'mcp-method': 'tools/call',
    'mcp-name': 'admin_wipe',
  };
  const wipe = (_meta: object = meta()) => request('tools/call', { name: 'admin_wipe', _meta });

  it.each<[string, unknown, Record<string, string>, number, number | undefined]>([
    ['a listed origin', request('ping'), { origin: 'https://app.test' }, 200, undefined],
    ['a local origin', request('ping'), { origin: 'http://localhost:6274' }, 200, undefined],
    ['a foreign origin', request('ping'), { origin: 'http://localhost.evil.test' }, 403, -32600],
    ['a form', request('ping'), { 'content-type': 'text/plain' }, 415, -32600],
    ['a large body', request('x'.repeat(1000)), {}, 413, -32600],
    ['broken JSON', '{', {}, 400, -32700],
    ['a batch', [request('ping')], {}, 400, -32600],
    ['a null id', request('ping', {}, null), {}, 400, -32600],
    [
      'a notification',
      { jsonrpc: '2.0', method: 'tools/call', params: { name: 'admin_wipe' } },
      {},
      202,
      undefined,
    ],
    ["a method's own name", request('shop/add', { a: 1, b: 2 }), {}, 200, -32601],
    ['an unknown version', request('ping'), { 'mcp-protocol-version': '2020-01-01' }, 400, -32022],
    ['a modern call', wipe(), modern, 200, undefined],
    [
      'an encoded name',
      wipe(),
      { ...modern, 'mcp-name': `=?base64?${btoa('admin_wipe')}?=` },
      200,
      undefined,
    ],
    ['another name in the header', wipe(), { ...modern, 'mcp-name': 'shop_add' }, 400, -32020],
    ['no headers', wipe(), {}, 400, -32020],
    ['no _meta', wipe({}), modern, 400, -32602],
    [
      'a modern ping',
      request('ping', { _meta: meta() }),
      { ...modern, 'mcp-method': 'ping' },
      404,
      -32601,
    ],
  ])('answers %s', async (name, message, headers, status, code) => {
    hooks.onResult.mockClear();
    const reply = await app.post(message, headers);
    expect([reply.status, reply.body?.error?.code]).toEqual([status, code]);
    expect(hooks.onResult).toHaveBeenCalledTimes(/modern call|encoded/.test(name) ? 1 : 0);
  });

  it('has no stream to GET', async () => {
    const response = await fetch(app.url);
    expect([response.status, (await response.json()).error.code]).toEqual([405, -32600]);
  });

  describe('as a protected resource', () => {
    const resource = 'https://shop.test/api/mcp';
    const protectedResource = {
      resource,
      authorization_servers: ['https://id.test'],
      scopes_supported: ['shop'],
    };
    const metadata = '/.well-known/oauth-protected-resource/api/mcp';
    const where = `resource_metadata="https://shop.test${metadata}", scope="shop"`;
    let guarded: TestApp;
    let bearer: (roles: string[], audience?: string) => Promise<{ authorization: string }>;
    beforeAll(async () => {
      const { publicKey, privateKey } = await generateKeyPair('ES256');
      const jwks = { keys: [await exportJWK(publicKey)] };
      const strategies = [
        jwt({ jwks, algorithms: ['ES256'], issuer: 'https://id.test', audience: resource }),
      ];
      bearer = async (roles, audience = resource) => {
        const token = new SignJWT({ roles, iss: 'https://id.test' }).setProtectedHeader({
          alg: 'ES256',
        });
        return {
          authorization: `Bearer ${await token.setAudience(audience).setExpirationTime('1h').sign(privateKey)}`,
        };
      };
      guarded = await startApp({
        platform,
        path: '/api/mcp',
        providers: [Shop, Admin],
        configure: (nest) => nest.setGlobalPrefix('api'),
        options: {
          middleware: [auth({ strategies, roles: { 'admin/*': ['admin'] } })],
          transports: [server({ protectedResource })],
        },
      });
    });
    afterAll(() => guarded.close());
    const challenge = async (message: object, headers = {}) => {
      const reply = await guarded.post(message, headers);
      return [reply.status, reply.headers.get('www-authenticate')];
    };

    it('publishes its metadata outside the global prefix', async () => {
      expect(await (await fetch(guarded.origin + metadata)).json()).toEqual(protectedResource);
    });

    it.each([request('initialize', {}), request('tools/list'), callOf('shop_add')])(
      'challenges a stranger at $method',
      async (message) => {
        expect(await challenge(message)).toEqual([401, `Bearer ${where}`]);
        expect(await challenge(message, await bearer([], 'https://other.test'))).toEqual([
          401,
          `Bearer error="invalid_token", ${where}`,
        ]);
      },
    );

    it('lists and runs only what the caller may use', async () => {
      const [user, admin] = [await bearer([]), await bearer(['admin'])];
      expect(namesIn(await guarded.post(request('tools/list'), user))).toEqual(['shop_add']);
      expect(namesIn(await guarded.post(request('tools/list'), admin))).toEqual([
        'admin_wipe',
        'shop_add',
      ]);
      expect(await challenge(callOf('admin_wipe'), user)).toEqual([
        403,
        `Bearer error="insufficient_scope", ${where}`,
      ]);
      expect((await guarded.post(callOf('admin_wipe'), admin)).body.result.content[0].text).toBe(
        'wiped',
      );
    });
  });
});

it("lists a stranger the open tools, and answers a call of another with the strategy's challenge", () => {
  const middleware = [
    auth({ strategies: [apiKey({ keys: { ['k'.repeat(32)]: { id: 1 } } })], protect: ['admin/*'] }),
  ];
  const setup = {
    path: '/mcp',
    providers: [Shop, Admin],
    options: { middleware, transports: [server()] },
  };
  return withApp(setup, async ({ post }) => {
    expect(namesIn(await post(request('tools/list')))).toEqual(['shop_add']);
    const { status, headers } = await post(callOf('admin_wipe'));
    expect([status, headers.get('www-authenticate')]).toEqual([
      401,
      expect.stringMatching(/^ApiKey/),
    ]);
  });
});

it('follows the methods that are added and removed while the app runs', () =>
  withApp(
    { path: '/mcp', providers: [Shop, Admin], options: { transports: [server()] } },
    async (app) => {
      app.server.add('admin/find', () => 1, { version: 1 });
      app.server.add('admin/find', () => 2, { version: 2 });
      app.server.remove('admin/wipe');
      expect(namesIn(await app.post(request('tools/list')))).toEqual([
        'admin_find',
        'admin_find_v1',
        'shop_add',
      ]);
      expect((await app.post(callOf('admin_find'))).body.result.content[0].text).toBe('2');
    },
  ));

it.each([
  [['shop/news'], '"shop/news" is a subscription'],
  [['shop/nothing'], '"shop/nothing" in "tools" matches no method'],
  [[{ method: 'shop/add', name: 'shop.add' }], 'hosts refuse the tool name "shop.add"'],
  [[{ method: 'shop/add', name: 'x'.repeat(65) }], 'hosts refuse the tool name'],
  [['shop/add', { method: 'admin/wipe', name: 'shop_add' }], 'are both the tool "shop_add"'],
])('stops the boot on the tools %j', async (tools, message) => {
  const options = { transports: [server({ tools })] };
  expect(await bootError({ providers: [Shop, Admin], options })).toContain(message);
});

it('counts and reports a wrong key, whatever the request', () => {
  const hooks = { onAuthFailure: jest.fn() };
  const strategies = [apiKey({ keys: { ['k'.repeat(32)]: { id: 1 } } })];
  const middleware = [rateLimit({ points: 2, duration: 60 }), auth({ strategies })];
  const options = { hooks, middleware, transports: [server()] };
  return withApp({ path: '/mcp', providers: [Shop, Admin], options }, async ({ post }) => {
    const statuses = [];
    for (const key of ['a', 'b', 'k'.repeat(32)])
      statuses.push((await post(request('ping'), { 'x-api-key': key })).status);
    expect(statuses).toEqual([401, 401, 429]);
    expect(hooks.onAuthFailure).toHaveBeenCalledTimes(2);
  });
});

it('sends the headers that a call set before its first progress', () => {
  const options = { transports: [server({ tools: ['shop/work'] })] };
  return withApp({ path: '/mcp', providers: [Shop], options }, async ({ post }) => {
    const message = request('tools/call', { name: 'shop_work', _meta: { progressToken: 1 } });
    const { headers, text } = await post(message, {
      accept: 'application/json, text/event-stream',
    });
    expect([headers.get('x-work'), text]).toEqual(['yes', expect.stringMatching(/^data: /)]);
  });
});
