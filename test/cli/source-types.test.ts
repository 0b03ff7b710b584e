import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { nestRpc, useProjects } from '../support/cli';

jest.setTimeout(120_000);
const project = useProjects();

const appModule = (rpcModule: string, before = '') => `
  import { Module } from '@nestjs/common';
  import { JsonRpcModule } from 'nestjs-jsonrpc-kit';
  import * as providers from './users.js';
  ${before}
  @Module({ imports: [JsonRpcModule.${rpcModule}], providers: Object.values(providers) })
  export class AppModule {}`;

const users = `
  import { IsEmail } from 'class-validator';
  import { RpcController, RpcMethod, RpcSubscription } from 'nestjs-jsonrpc-kit';
  import type { Team } from './team.js';
  import type { Broken } from './broken.js';
  class Contact { @IsEmail() email!: string }
  class Plain { hidden = 1 }
  interface User { id: number; contact: Contact; team?: Team }
  @RpcController('users')
  export class UsersRpc {
    /**
     * Finds users.
     * @param text Part of a name.
     * @deprecated Use search.
     */
    @RpcMethod() async find(text?: string, order: 'up' | 'down' = 'up'): Promise<User[]> { return []; }
    /** Not this. */
    @RpcMethod({ result: String, description: 'This.' }) async own() { return 1; }
    @RpcMethod() async callback(filter: { test: symbol }) { return () => 1; }
    @RpcMethod() async broken(): Promise<Broken> { throw new Error(); }
    @RpcMethod({ strictResults: true }) strict(): Plain { return new Plain(); }
    @RpcSubscription() async *ticks() { yield Date.now(); }
  }
  @RpcController('unused')
  class UnusedRpc { @RpcMethod() run() { return () => 1; } }`;

const dto = (name: string) => `
  import { MinLength } from 'class-validator';
  export class ${name} { @MinLength(2) name!: string }`;

const methodsIn = (stdout: string) =>
  Object.fromEntries(
    JSON.parse(stdout).methods.map((method: { name: string }) => [method.name, method]),
  );

test.concurrent.each(['module', 'commonjs'])(
  'fills in results and comments for a %s app without types',
  async (type) => {
    const root = project({
      'package.json': { type },
      'src/app.module.ts': appModule('forRoot()'),
      'src/users.ts': users,
      'src/team.ts': dto('Team'),
      'src/broken.ts': `${dto('Broken')}; throw new Error('No database.');`,
    });
    const { code, stdout, stderr } = await nestRpc(root, 'docs');
    expect([code, stderr.trim().split('\n')]).toEqual([
      0,
      [
        expect.stringMatching(/^note: .*UsersRpc.callback, result: .*function/),
        expect.stringMatching(/^note: .*UsersRpc.broken, result: No database/),
      ],
    ]);
    const methods = methodsIn(stdout);
    expect(Object.keys(methods)).not.toContain('unused/run');
    expect(methods).toMatchObject({
      'users/find': {
        description: 'Finds users.\n\nDeprecated: Use search.',
        deprecated: true,
        // Without `types` the server demands `text`, and takes any string for `order`.
        params: [{ name: 'text', required: true, description: 'Part of a name.' }, {}],
        result: { schema: { type: 'array', items: { $ref: '#/components/schemas/User' } } },
      },
      'users/own': { description: 'This.', result: { schema: { type: 'string' } } },
      'users/ticks': { 'x-event': { type: 'number' } },
    });
    expect(methods['users/find'].params[1].schema).toEqual({ type: 'string', default: 'up' });
    expect(methods['users/callback'].result.schema).toEqual({});
    expect(methods['users/broken'].result.schema).toEqual({});
    // Its server sends no property that lacks a rule.
    expect(JSON.parse(stdout).components.schemas.Plain.properties).toEqual({});
    expect(JSON.parse(stdout).components.schemas).toMatchObject({
      User: { required: ['id', 'contact'] },
      Contact: { properties: { email: { 'x-format': 'email' } } },
      Team: { properties: { name: { minLength: 2 } } },
    });
  },
);

test.concurrent('goes by the types of an app, and names the command that writes them', async () => {
  const source = (more = '') => `
    import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
    @RpcController('users')
    export class UsersRpc {
      @RpcMethod() async find(ids: number[], order?: 'up' | 'down', at?: Date) { return true; }
      ${more}
    }`;
  const imported = `import { types } from './rpc-types.js';`;
  const root = project({
    'src/app.module.ts': appModule('forRoot({ types })', imported),
    'src/hidden.module.ts': appModule('forRootAsync({ useFactory: () => ({ types }) })', imported),
    'src/users.ts': source(),
  });
  const refusal = { code: 1, stderr: expect.stringContaining('nest-rpc types') };
  await nestRpc(root, 'types');
  expect((await nestRpc(root, 'list')).stdout).toContain(
    'ids: number[], order?: "up" | "down", at?: Date',
  );
  const { stdout } = await nestRpc(root, 'docs', '--module', 'src/hidden.module.ts');
  expect(methodsIn(stdout)['users/find']).toMatchObject({
    params: [{ required: true }, { required: false }, { required: false }],
    result: { schema: { type: 'boolean' } },
  });

  writeFileSync(join(root, 'src/users.ts'), source('@RpcMethod() added() {}'));
  expect(await nestRpc(root, 'docs')).toMatchObject(refusal);
  rmSync(join(root, 'src/rpc-types.ts'));
  expect(await nestRpc(root, 'list')).toMatchObject(refusal);
});
