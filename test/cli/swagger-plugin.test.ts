import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { nestRpc, useProjects } from '../support/cli';

jest.setTimeout(120_000);
const project = useProjects();

// What `nest build` does with a plugin.
const build = `
  const ts = require('typescript');
  const { before } = require('@nestjs/swagger/plugin');
  const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile);
  const { fileNames, options } = ts.parseJsonConfigFileContent(config, ts.sys, process.cwd());
  const program = ts.createProgram(fileNames, { ...options, noCheck: true });
  const [plugin] = require('./nest-cli.json').compilerOptions.plugins;
  program.emit(undefined, undefined, undefined, false, { before: [before(plugin.options, program)] });`;

const files = (type: string, plugin: unknown, address: string) => ({
  'package.json': { type, imports: { '#address': './dist/places/address.dto.js' } },
  'nest-cli.json': { compilerOptions: { plugins: [plugin] } },
  'tsconfig.json': {
    compilerOptions: {
      module: 'nodenext',
      strict: true,
      experimentalDecorators: true,
      emitDecoratorMetadata: true,
      rootDir: 'src',
      outDir: 'dist',
    },
  },
  'build.cjs': build,
  'src/places/address.dto.ts': `export class Address { city!: string }`,
  'src/user.dto.ts': `
    import { IsString } from 'class-validator';
    import { Address } from '${address}';
    export class Search {
      /** Part of a name. */
      @IsString() text!: string;
    }
    export class User { id!: number; homes?: Address[] }`,
  'src/app.module.ts': `
    import { Module } from '@nestjs/common';
    import { JsonRpcModule, RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
    import { Search, User } from './user.dto.js';
    @RpcController('users')
    class UsersRpc {
      @RpcMethod({ result: User }) async find(search: Search) { return new User(); }
    }
    @Module({ imports: [JsonRpcModule.forRoot()], providers: [UsersRpc] })
    export class AppModule {}`,
});

test.concurrent.each([
  ['commonjs', '@nestjs/swagger', '#address', undefined],
  [
    'module',
    { name: '@nestjs/swagger', options: { introspectComments: true } },
    './places/address.dto.js',
    'Part of a name.',
  ],
])('writes from %s source what a build with %j gives', async (type, plugin, address, comment) => {
  const root = project(files(type, plugin, address));
  const source = await nestRpc(root, 'docs');
  await promisify(execFile)(process.execPath, ['build.cjs'], { cwd: root });
  expect(source).toEqual(await nestRpc(root, 'docs', '--module', 'dist/app.module.js'));
  const { methods, components } = JSON.parse(source.stdout);
  expect(methods[0].params[0].description).toBe(comment);
  expect(components.schemas).toMatchObject({
    User: { properties: { homes: { items: { $ref: '#/components/schemas/Address' } } } },
    Address: { properties: { city: { type: 'string' } } },
  });
});
