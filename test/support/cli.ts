import { ChildProcess, execFile } from 'node:child_process';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

const repository = join(__dirname, '../..');
const bin = join(repository, 'dist/esm/cli/main.js');

/** Files by path. An object is written as JSON. */
export type Files = Record<string, string | object>;

/** Makes projects in a temporary folder, which is removed after the file's tests. */
export function useProjects() {
  const parent = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'nest-rpc-cli-')));
  afterAll(() => fs.rmSync(parent, { recursive: true, force: true }));

  /** A project with this package and Nest installed, less the packages in `without`. */
  return function project(files: Files, without: string[] = []) {
    const root = fs.mkdtempSync(join(parent, 'app-'));
    const all = { 'package.json': { type: 'module' }, ...files };
    for (const [path, content] of Object.entries(all)) {
      fs.mkdirSync(dirname(join(root, path)), { recursive: true });
      fs.writeFileSync(
        join(root, path),
        typeof content === 'string' ? content : JSON.stringify(content),
      );
    }
    fs.mkdirSync(join(root, 'node_modules'));
    fs.symlinkSync(repository, join(root, 'node_modules/nestjs-jsonrpc-kit'), 'junction');
    for (const name of ['@nestjs', 'class-validator', 'class-transformer', 'typescript']) {
      if (without.includes(name)) continue;
      fs.symlinkSync(
        join(repository, 'node_modules', name),
        join(root, 'node_modules', name),
        'junction',
      );
    }
    return root;
  };
}

/** Runs the built `nest-rpc` in a folder. The promise also has the running `child`. */
export function nestRpc(cwd: string, ...args: string[]) {
  let child!: ChildProcess;
  const done = new Promise<{ code: number | null; stdout: string; stderr: string }>((resolve) => {
    // NODE_PATH could lend a project a package that it is meant to lack.
    const options = { cwd, timeout: 50_000, env: { ...process.env, NODE_PATH: '' } };
    child = execFile(process.execPath, [bin, ...args], options, (_, stdout, stderr) =>
      resolve({ code: child.exitCode, stdout, stderr }),
    );
  });
  return Object.assign(done, { child });
}

/** A module's JavaScript. `rpc(name, { method: options })` in it makes a controller. */
export function compiledModule(metadata: string, before = '', name = 'AppModule') {
  return `
    import { Module } from '@nestjs/common';
    import { JsonRpcModule, RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
    function rpc(prefix, methods) {
      const type = class { constructor() { throw new Error('A provider was built.'); } };
      Object.defineProperty(type, 'name', { value: 'Rpc' });
      for (const [key, options] of Object.entries(methods)) {
        type.prototype[key] = { [key]() {} }[key];
        RpcMethod(key, options)(type.prototype, key, Object.getOwnPropertyDescriptor(type.prototype, key));
      }
      RpcController(prefix)(type);
      return type;
    }
    ${before}
    export class ${name} {}
    Module({ ${metadata} })(${name});`;
}
