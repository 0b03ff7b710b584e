import { compiledModule, nestRpc, useProjects } from '../support/cli';

jest.setTimeout(60_000);
const project = useProjects();
const appWith = (metadata: string, before?: string) =>
  project({ 'dist/app.module.js': compiledModule(metadata, before) });
const namesIn = ({ stdout }) => JSON.parse(stdout).map(({ name }) => name);

const shop = appWith(`
  imports: [JsonRpcModule.forRoot({ separator: '.', endpoints: { admin: { path: '/admin' } } })],
  providers: [
    rpc(['math', 'calc'], { add: { params: { type: 'object', properties: { a: { type: 'integer' } }, required: ['a'] } } }),
    rpc('mail', { send: { version: 2, deprecated: 'use\\npost' }, purge: { endpoints: ['admin'] } }),
  ]`);

test.concurrent(
  'shows aliases, deprecation and endpoints, under the options of forRoot',
  async () => {
    expect(await nestRpc(shop, 'method:list')).toEqual({
      code: 0,
      stderr: '',
      stdout: [
        'METHOD       PARAMS      HANDLER    ENDPOINT  NOTES',
        'mail.send@2  -           Rpc.send   default   deprecated: use post',
        'math.add     a: integer  Rpc.add    default   also calc.add',
        'mail.purge   -           Rpc.purge  admin',
        '',
        '3 methods\n',
      ].join('\n'),
    });
  },
);

test.concurrent(
  '--json prints an array, and --filter matches any spelling of an alias',
  async () => {
    const { stdout } = await nestRpc(shop, 'list', '--json', '--filter', 'LC/a');
    expect(JSON.parse(stdout)).toEqual([
      {
        name: 'math.add',
        params: [{ name: 'a', type: 'integer', required: true }],
        handler: 'Rpc.add',
        aliases: ['calc.add'],
        endpoint: 'default',
        deprecated: false,
      },
    ]);
  },
);

test.concurrent('--filter takes a pattern, and --endpoint narrows', async () => {
  const run = await nestRpc(shop, 'list', '--json', '--filter', 'mail/*', '--endpoint', 'admin');
  expect(namesIn(run)).toEqual(['mail.purge']);
});

test.concurrent('no match is no failure', async () => {
  expect(await nestRpc(shop, 'list', '-f', 'nothing')).toMatchObject({
    code: 0,
    stdout: '0 methods\n',
  });
});

test.concurrent('an unknown endpoint is wrong usage', async () => {
  const { code, stderr } = await nestRpc(shop, 'list', '--endpoint', 'root');
  expect(stderr).toContain('no endpoint "root". The app has: default, admin.');
  expect(code).toBe(2);
});

test.concurrent('runs no factory, and says what forRootAsync hides', async () => {
  const app = appWith(
    `imports: [JsonRpcModule.forRootAsync({ useFactory: connect })],
     providers: [{ provide: 'DB', useFactory: connect }, rpc('a', { b: {}, c: { endpoints: ['admin'] } })]`,
    `function connect() { throw new Error('No database.'); }`,
  );
  const { code, stdout, stderr } = await nestRpc(app, 'list', '--json');
  expect(stderr).toMatch(/^note: JsonRpcModule.forRootAsync hides its options/);
  expect(JSON.parse(stdout)).toMatchObject([
    { name: 'a/b', endpoint: 'default' },
    { name: 'a/c', endpoint: 'admin' },
  ]);
  expect(code).toBe(0);
});

test.concurrent('prints long JSON whole, though the app logs and leaves a timer', async () => {
  const app = appWith(
    `imports: [JsonRpcModule.forRoot()], providers: [rpc('a', many)]`,
    `const many = Object.fromEntries(Array.from({ length: 2000 }, (_, n) => ['m' + n, {}]));
     console.log('hello');
     setInterval(() => process.stdout.write('tick'), 1);`,
  );
  const run = await nestRpc(app, 'list', '--json');
  expect(namesIn(run)).toHaveLength(2000);
  expect(run).toMatchObject({ code: 0, stderr: expect.stringContaining('hello') });
});

test.concurrent.each([
  [
    'a duplicate name',
    `imports: [JsonRpcModule.forRoot()], providers: [rpc('a', { b: {} }), rpc('a', { b: {} })]`,
    '',
    /Duplicate method name "a\/b"/,
  ],
  ['a wrong option', `imports: [JsonRpcModule.forRoot({ pth: '/' })]`, '', /JsonRpcModule.*"pth"/],
  ['no JsonRpcModule', '', '', /AppModule does not import JsonRpcModule/],
  [
    'a file that throws',
    '',
    `throw new Error('DB_URL is not set');`,
    /Cannot load dist.app.module.js: DB_URL is not set\n +at .*app.module.js/,
  ],
  [
    'an import that rejects',
    `imports: [Promise.reject(new Error('Bad config'))]`,
    '',
    /Cannot load .*: Bad config/,
  ],
  ['a file that exits', '', 'process.exit(0);', /the process was ended while it loaded/],
])('fails on %s', async (_, metadata, before, message) => {
  expect(await nestRpc(appWith(metadata, before), 'list')).toEqual({
    code: 1,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
});

test.concurrent('gives up on an app that never loads', async () => {
  const app = appWith('imports: [new Promise(() => {})]');
  const { code, stderr } = await nestRpc(app, 'list', '--timeout', '0.2');
  expect(stderr).toContain('still loading after 0.2 s');
  expect(code).toBe(1);
});

test.concurrent('shows the values of an enum', async () => {
  const params = "{ properties: { role: { type: 'string', enum: ['admin', 'user'] } } }";
  const root = appWith(
    `imports: [JsonRpcModule.forRoot()], providers: [rpc('', { grant: { params: ${params} } })]`,
  );
  expect((await nestRpc(root, 'list')).stdout).toContain('role?: "admin" | "user"');
});

test.concurrent('says so where it reads with tsc what SWC builds', async () => {
  const root = project({
    'nest-cli.json': { compilerOptions: { builder: 'swc' } },
    'src/app.module.ts': compiledModule('imports: [JsonRpcModule.forRoot()]'),
  });
  expect(await nestRpc(root, 'list')).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/^note: SWC builds this app.*--module/),
  });
});
