import { Req } from '@nestjs/common';
import jsonwebtoken from 'jsonwebtoken';
import { createSecretKey, generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { RpcContext, RpcController, RpcCtx, RpcMethod } from 'nestjs-jsonrpc-kit';
import { apiKey, auth, AuthOptions, basic, hashPassword, jwt } from 'nestjs-jsonrpc-kit/auth';
import { bootError, platforms, request, TestApp, useApp, withApp } from '../support/app';

@RpcController()
class Methods {
  @RpcMethod('me') me(@RpcCtx() ctx: RpcContext, @Req() req: any) {
    return ctx.user === req.user ? (ctx.user ?? 'anonymous') : 'differ';
  }
  @RpcMethod('status') status(@RpcCtx() ctx: RpcContext) {
    return ctx.user ?? 'anonymous';
  }
  @RpcMethod(['wipe', 'admin/wipe'], { version: 2 }) wipe() {
    return 'wiped';
  }
  @RpcMethod('admin') admin() {
    return 'admin';
  }
  @RpcMethod('administrators') administrators() {
    return 'open';
  }
}

const providers = [Methods];
const secret = 's'.repeat(32);
const keys = apiKey({ keys: { secret: { id: 'ci' }, root: { id: 'root', roles: ['admin'] } } });
const bearer = (claims: object, key: any = secret, options: object = {}) => ({
  authorization: `Bearer ${jsonwebtoken.sign(claims, key, options)}`,
});
const login = (pair: string) => ({
  authorization: `Basic ${Buffer.from(pair).toString('base64')}`,
});
const outcome = ({ result, error }: any) => result ?? error.code;
const withAuth = (options: AuthOptions, test: (app: TestApp) => unknown) =>
  withApp({ providers, options: { middleware: [auth(options)] } }, test);

describe.each(platforms)('auth on %s', (platform) => {
  let passwordHash: string;
  const events: string[] = [];
  beforeAll(async () => void (passwordHash = await hashPassword('pä:ss')));
  const claims = { sub: 'u1', iss: 'shop', aud: 'api' };
  const app = useApp(() => ({
    platform,
    providers,
    options: {
      hooks: {
        onAuthSuccess: (_, user: any) => events.push(`in ${user.id}`),
        onAuthFailure: (_, error) => events.push(`out ${error.code}`),
      },
      middleware: [
        auth({
          strategies: [
            jwt({ secret, issuer: 'shop', audience: 'api', leewaySeconds: 30 }),
            keys,
            basic({ users: { ada: { passwordHash, roles: [] } }, realm: 'The "shop"' }),
          ],
          except: ['status'],
          roles: { 'admin/*': ['admin', 'owner'] },
        }),
      ],
    },
  }));

  it.each([
    ['a token', bearer(claims), { sub: 'u1' }],
    [
      'a token that expired within the leeway',
      bearer(claims, secret, { expiresIn: -5 }),
      { sub: 'u1' },
    ],
    ['a key', { 'X-API-Key': 'secret' }, { id: 'ci' }],
    [
      'a key beside a bad token',
      { 'X-API-Key': 'secret', authorization: 'Bearer x' },
      { id: 'ci' },
    ],
    ['a password', login('ada:pä:ss'), { id: 'ada', roles: [] }],
  ])('sets ctx.user and req.user from %s', async (_, headers, user) => {
    const { result } = await app.call('me', [], headers);
    expect(result).toMatchObject(user);
    expect(result).not.toHaveProperty('passwordHash');
  });

  it.each([
    ['nothing', {}],
    ['an expired token', bearer(claims, secret, { expiresIn: -60 })],
    ['another secret', bearer(claims, 'x'.repeat(32))],
    ['another algorithm', bearer(claims, secret, { algorithm: 'HS512' })],
    ['an unsigned token', bearer(claims, null, { algorithm: 'none' })],
    ['another issuer', bearer({ ...claims, iss: 'other' })],
    ['another audience', bearer({ ...claims, aud: 'other' })],
    ['a wrong key', { 'x-api-key': 'secre' }],
    ['a key that names a member of Object', { 'x-api-key': 'constructor' }],
    ['a wrong password', login('ada:pass')],
    ["another user's password", login('bob:pä:ss')],
  ])('refuses %s with 401 and the challenges', async (_, headers: Record<string, string>) => {
    const reply = await app.post(request('me'), headers);
    expect([reply.status, reply.body.error.code]).toEqual([401, -32001]);
    const challenges = reply.headers.get('www-authenticate');
    expect(challenges?.replace(/, error(_description)?="[^"]*"/g, '')).toBe(
      'Bearer realm="JSON-RPC", ApiKey realm="JSON-RPC", header="X-API-Key", ' +
        'Basic realm="The \\"shop\\"", charset="UTF-8"',
    );
    expect(challenges?.includes('error="invalid_token"')).toBe(
      /^Bearer/.test(headers.authorization),
    );
  });

  it('opens the exceptions, with a user if there is one, and hides which methods exist', async () => {
    expect((await app.batch([['status'], ['me'], ['unknown']])).map(outcome)).toEqual([
      'anonymous',
      -32001,
      -32001,
    ]);
    expect(
      (await app.batch([['status'], ['unknown']], { 'x-api-key': 'secret' })).map(outcome),
    ).toEqual([{ id: 'ci' }, -32601]);
  });

  it('asks for a role under every spelling, and tells the hooks', async () => {
    const calls: [string][] = [
      ['admin/wipe'],
      ['wipe'],
      ['admin.wipe@2'],
      ['admin'],
      ['administrators'],
    ];
    expect((await app.batch(calls, { 'x-api-key': 'secret' })).map(outcome)).toEqual([
      -32003,
      -32003,
      -32003,
      -32003,
      'open',
    ]);
    events.length = 0;
    expect(
      (await app.post(request('wipe'), { 'x-api-key': 'secret' }, '/rpc/admin')).body.error.code,
    ).toBe(-32003);
    expect((await app.call('wipe', [], { 'x-api-key': 'root' })).result).toBe('wiped');
    await app.call('wipe');
    expect(events).toEqual(['out -32003', 'in root', 'out -32001']);
  });

  it('reads credentials from the envelope, one set per message', async () => {
    const signed = (auth?: object) => ({ ...request('me'), auth });
    expect((await app.post(signed({ username: 'ada', password: 'pä:ss' }))).body.result.id).toBe(
      'ada',
    );
    const { body } = await app.post([
      signed(),
      signed({ apiKey: 'secret' }),
      signed({ apiKey: 'root' }),
      signed({ apiKey: 'secret' }),
    ]);
    expect(body.map(outcome)).toEqual([-32001, { id: 'ci' }, -32001, { id: 'ci' }]);
  });

  it("takes the app's own word for the user of an in-process call", async () => {
    expect(await app.server.call('me', [], { user: { id: 'job' } })).toEqual({ id: 'job' });
    await expect(app.server.call('me')).rejects.toMatchObject({ code: -32001 });
  });
});

it('verifies once per message, and protects only what it is told to', () => {
  const lookup = jest.fn(async (key: string) => (key === 'k' ? { id: 1 } : undefined));
  return withAuth(
    { strategies: [apiKey({ header: 'Token', lookup })], protect: ['admin/*'] },
    async ({ batch }) => {
      expect((await batch([['wipe'], ['wipe'], ['me']], { token: 'k' })).map(outcome)).toEqual([
        'wiped',
        'wiped',
        { id: 1 },
      ]);
      expect(lookup).toHaveBeenCalledTimes(1);
      expect((await batch([['wipe'], ['me']])).map(outcome)).toEqual([-32001, 'anonymous']);
    },
  );
});

it("fails closed when a user's own strategy breaks", () =>
  withAuth(
    { strategies: [{ authenticate: () => Promise.reject(new Error('down')) }], except: ['status'] },
    async ({ batch }) => {
      expect((await batch([['me'], ['status']])).map(outcome)).toEqual([-32603, 'anonymous']);
    },
  ));

it('does not take a user from HTTP middleware, or from another auth()', () => {
  const middleware = [
    auth({ strategies: [keys] }),
    auth({
      strategies: [basic({ verify: (name, password) => name === password })],
      protect: ['admin'],
    }),
  ];
  const configure = (nest: any) =>
    nest.use((req: any, _: any, next: any) => ((req.user = { id: 'session' }), next()));
  return withApp({ providers, configure, options: { middleware } }, async ({ call, server }) => {
    expect(outcome(await call('me'))).toBe(-32001);
    await expect(
      server.call('admin', [], { headers: { 'x-api-key': 'root' } }),
    ).rejects.toMatchObject({ code: -32001 });
    expect(outcome(await call('admin', [], { 'x-api-key': 'root', ...login('a:a') }))).toBe(
      'admin',
    );
  });
});

it('protects run-time methods, and an inherited pattern needs a match on one endpoint only', () => {
  const middleware = [
    auth({ strategies: [keys], protect: ['admin/*', 'plugin/*'], runtime: ['plugin/*'] }),
  ];
  return withApp(
    { providers, options: { middleware, endpoints: { empty: {} } } },
    async ({ call, server }) => {
      server.add('plugin/run', () => 'ran');
      expect([
        outcome(await call('plugin.run')),
        outcome(await call('plugin.run', [], { 'x-api-key': 'secret' })),
      ]).toEqual([-32001, 'ran']);
    },
  );
});

describe('asymmetric tokens', () => {
  const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const pem = publicKey.export({ type: 'spki', format: 'pem' }) as string;
  const signed = bearer({ sub: 'u', iss: 'idp', aud: 'api' }, privateKey, {
    algorithm: 'RS256',
    keyid: 'k1',
  });

  it('verify by a public key, which cannot pass for a secret', () =>
    withAuth(
      {
        strategies: [
          jwt({ publicKey: pem, algorithms: ['RS256'], user: ({ sub }) => ({ id: sub }) }),
        ],
      },
      async ({ call }) => {
        expect(outcome(await call('me', [], signed))).toEqual({ id: 'u' });
        const confused = bearer({ sub: 'u' }, createSecretKey(Buffer.from(pem)));
        expect(outcome(await call('me', [], confused))).toBe(-32001);
      },
    ));

  it('verify by a key set, and fail closed while it cannot be had', async () => {
    let status = 500;
    const keySet = JSON.stringify({
      keys: [{ ...publicKey.export({ format: 'jwk' }), kid: 'k1' }],
    });
    const server = createServer((_, response) => response.writeHead(status).end(keySet)).listen(
      0,
      '127.0.0.1',
    );
    await once(server, 'listening');
    const jwks = `http://127.0.0.1:${(server.address() as any).port}/keys`;
    await withAuth(
      { strategies: [jwt({ jwks, algorithms: ['RS256'], issuer: 'idp', audience: 'api' })] },
      async ({ call }) => {
        expect(outcome(await call('me', [], signed))).toBe(-32603);
        status = 200;
        expect(outcome(await call('me', [], signed))).toMatchObject({ sub: 'u' });
      },
    ).finally(() => server.close());
  });

  it.each([
    [() => auth({ strategies: [] }), /"strategies" must be a non-empty array/],
    [() => auth({ strategies: [keys], protect: [] }), /"protect" must be a non-empty array/],
    [() => auth({ strategies: [keys], protect: ['admin*'] }), /neither a name nor a pattern/],
    [() => jwt({ secret: undefined }), /exactly one of/],
    [() => jwt({ secret: 'short' }), /too weak: it has 5 bytes, and needs 32/],
    [() => jwt({ secret, algorithms: ['HS512'] }), /needs 64/],
    [() => jwt({ secret, algorithms: ['none'] }), /"none" does not fit/],
    [() => jwt({ secret: pem }), /"publicKey"/],
    [() => jwt({ publicKey: pem }), /pin the accepted "algorithms"/],
    [() => jwt({ publicKey: pem, algorithms: ['HS256'] }), /does not fit/],
    [
      () => jwt({ jwks: 'https://idp.example/keys', algorithms: ['RS256'] }),
      /"issuer" and "audience"/,
    ],
    [
      () =>
        jwt({ jwks: 'http://idp.example/keys', algorithms: ['RS256'], issuer: 'a', audience: 'b' }),
      /https/,
    ],
    [() => apiKey({}), /either "keys" or "lookup"/],
    [() => apiKey({ keys: { undefined: {} } }), /environment variable/],
    [() => basic({ users: { ada: 'plain text' } }), /hashPassword/],
  ])('a weak or incomplete configuration is refused: %#', (configure, message) => {
    expect(configure).toThrow(message);
  });
});

it.each([{ protect: ['admn/*'] }, { except: ['staus'] }, { roles: { nope: ['a'] } }])(
  'a pattern that matches nothing stops the boot: %j',
  async (options) => {
    expect(
      await bootError({
        providers,
        options: { middleware: [auth({ strategies: [keys], ...options })] },
      }),
    ).toMatch(/matches no method.*"runtime"/);
  },
);

describe('elliptic keys', () => {
  const pair = (namedCurve = 'P-256') => generateKeyPairSync('ec', { namedCurve });

  it('a token without a key id passes by any key of the set', () => {
    const [old, current, foreign] = [pair(), pair(), pair()];
    const jwks = {
      keys: [old, current].map(({ publicKey }) => publicKey.export({ format: 'jwk' })),
    };
    const strategies = [jwt({ jwks, algorithms: ['ES256'], issuer: 'idp', audience: 'api' })];
    return withAuth({ strategies }, async ({ call }) => {
      const by = async ({ privateKey }: any, aud = 'api') =>
        outcome(
          await call(
            'me',
            [],
            bearer({ sub: 'u', iss: 'idp', aud }, privateKey, { algorithm: 'ES256' }),
          ),
        );
      expect([
        await by(old),
        await by(current),
        await by(foreign),
        await by(current, 'other'),
      ]).toMatchObject([{ sub: 'u' }, { sub: 'u' }, -32001, -32001]);
    });
  });

  it("an algorithm must fit the key's curve", () => {
    const { publicKey } = pair('P-384');
    expect(() => jwt({ publicKey, algorithms: ['ES256'] })).toThrow(
      'does not fit this key (secp384r1)',
    );
    expect(jwt({ publicKey, algorithms: ['ES384'] }).challenge).toBe('Bearer');
  });
});

describe.each(platforms)('challenges and jwt({ header }) on %s', (platform) => {
  const strategies = [jwt({ secret, header: 'X-Token', realm: 'a"\\' }), keys];
  const middleware = [auth({ strategies, roles: { admin: ['admin'] } })];
  const app = useApp(() => ({
    platform,
    providers,
    options: { middleware, httpStatus: 'mapped' },
  }));
  const { authorization } = bearer({ sub: 'u1' });
  const expired = bearer({}, secret, { expiresIn: -60 }).authorization;
  const own = 'Bearer realm="a\\"\\\\", header="X-Token"';
  const key = 'ApiKey realm="JSON-RPC", header="X-API-Key"';

  it.each([
    ['me', { 'x-token': authorization }, 200, null],
    ['me', { 'x-token': authorization.slice(7) }, 200, null],
    ['me', { authorization }, 401, `${own}, ${key}`],
    ['me', { 'x-token': 'x' }, 401, `${own}, error="invalid_token", ${key}`],
    [
      'me',
      { 'x-token': expired },
      401,
      `${own}, error="invalid_token", error_description="The token expired", ${key}`,
    ],
    ['admin', { 'x-token': authorization }, 403, `${own}, error="insufficient_scope"`],
    ['admin', { 'x-token': 'x', 'x-api-key': 'secret' }, 403, null],
  ])('answers %s, case %#', async (method, headers, status, challenges) => {
    const reply = await app.post(request(method), headers);
    expect([reply.status, reply.headers.get('www-authenticate')]).toEqual([status, challenges]);
  });

  it('refuses a realm or a header name that would break the header', () => {
    expect(() => jwt({ secret, realm: 'a\r\nb' })).toThrow('"realm" must be printable ASCII');
    expect(() => jwt({ secret, header: 'a b' })).toThrow('"header" must be the name of a header');
  });
});
