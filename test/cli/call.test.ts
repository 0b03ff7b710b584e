import { execFile, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import {
  RpcContext,
  RpcController,
  RpcCtx,
  RpcError,
  RpcMethod,
  RpcSubscription,
} from 'nestjs-jsonrpc-kit';
import { concat, interval, NEVER, of, throwError } from 'rxjs';
import { writeFileSync } from 'node:fs';
import { ConformanceRpc } from '../conformance/methods';
import { useApp } from '../support/app';
import { nestRpc, useProjects } from '../support/cli';

let runs = 0;

@RpcController()
class Extra {
  @RpcMethod() work(@RpcCtx() ctx: RpcContext) {
    runs++;
    ctx.progress(1, 2, '\u001b[2Jhalf');
    return 'done';
  }
  @RpcSubscription() two() {
    runs++;
    return of({ a: 1 }, 'x\ny');
  }
  @RpcSubscription() failing() {
    return concat(
      of(1),
      throwError(() => new RpcError(7, 'Broke')),
    );
  }
  @RpcSubscription() quiet() {
    return concat(of(1), NEVER);
  }
  @RpcSubscription() endless() {
    return interval(1);
  }
  @RpcMethod() key(@RpcCtx() ctx: RpcContext) {
    return ctx.headers['x-key'];
  }
  @RpcMethod() hostile() {
    throw new RpcError(1, '\u001b[2Jgone');
  }
}

const app = useApp({ providers: [ConformanceRpc, Extra] });
const folder = useProjects()({});
const call = (...args: string[]) => nestRpc(folder, 'call', app.url, ...args);

it.each([
  [['add', '[2, 3]'], 5],
  [['add', 'a=2', 'b=3'], 5],
  [
    ['echo', 'zip=007', 'on=true', 'text="1"', 'list=[1]', 'eq=a=b', 'empty='],
    { zip: '007', on: true, text: '1', list: [1], eq: 'a=b', empty: '' },
  ],
  [['key', '-H', 'X-Key: a: b'], 'a: b'],
])('prints the result of %j', async (args, result) => {
  const { code, stdout, stderr } = await call(...args);
  expect([code, JSON.parse(stdout), stderr]).toEqual([0, result, '']);
});

it('keeps big integers exact, from standard input', async () => {
  const run = call('next', '-');
  run.child.stdin!.end('[18446744073709551615]');
  expect((await run).stdout).toBe('18446744073709551616\n');
});

it.each([
  ['UTF-8 with a mark', 'utf8'],
  ["PowerShell's UTF-16", 'utf16le'],
] as const)('reads a file in %s, with CRLF', async (_, encoding) => {
  writeFileSync(join(folder, 'params.json'), '\ufeff{\r\n"name": "Zoë"\r\n}\r\n', encoding);
  expect(JSON.parse((await call('echo', '@params.json')).stdout)).toEqual({ name: 'Zoë' });
});

it.each([
  [['add', 'a=x', 'b=1'], 1, /Invalid params \(-32602\)\n {2}a: a must be a number.*\(isNumber\)/],
  [['hostile'], 1, /\\u001b\[2Jgone/],
  [['add', '{a:1}'], 2, /PARAMS is not JSON.*position 1.*key=value/],
  [['add', '2', '3'], 2, /"2" is neither JSON/],
  [['add', '@missing.json'], 2, /missing\.json cannot be read/],
  [['add', '@latin.json'], 2, /not valid UTF-8 at byte 3.*Save it as UTF-8/],
  [['add', '-H', 'nonsense'], 2, /Name: value/],
])('explains the failure of %j', async (args, code, message) => {
  writeFileSync(join(folder, 'latin.json'), '["é"]', 'latin1');
  expect(await call(...args)).toEqual({ code, stdout: '', stderr: expect.stringMatching(message) });
});

it('names the status where no endpoint answers', async () => {
  expect(await nestRpc(folder, 'call', app.origin, 'add')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('HTTP 404'),
  });
});

it.each([
  ['work', 0, '"done"\n', ''],
  ['two', 0, '{"a":1}\n"x\\ny"\n', ''],
  ['failing', 1, '1\n', 'error: Broke (7)\n'],
])('prints %s to a pipe, without progress', async (method, code, stdout, stderr) => {
  expect(await call(method)).toEqual({ code, stdout, stderr });
});

it('follows until it is interrupted', async () => {
  const run = call('quiet');
  await once(run.child.stdout!, 'data');
  run.child.kill('SIGINT');
  expect([(await run).stdout, run.child.signalCode]).toEqual(['1\n', 'SIGINT']);
});

it('stops following when its reader leaves', async () => {
  const run = call('endless');
  await once(run.child.stdout!, 'data');
  run.child.stdout!.destroy();
  expect(await run).toMatchObject({ code: 0, stderr: '' });
});

// Other systems' `script` takes other arguments.
if (String(spawnSync('script', ['--version']).stdout).includes('util-linux')) {
  it.each([
    ['work', /1\/2 \\u001b\[2Jhalf.*"done"\r\n$/s],
    ['two', /^\{"a":1\}\r\n"x\\ny"\r\n$/],
  ])('shows %s on a terminal, and runs it once', async (method, expected) => {
    runs = 0;
    const bin = join(__dirname, '../../dist/esm/cli/main.js');
    const command = `"${process.execPath}" "${bin}" call ${app.url} ${method}`;
    const [error, output] = await new Promise<unknown[]>((resolve) =>
      execFile('script', ['-qec', command, '/dev/null'], (...outcome) => resolve(outcome)),
    );
    expect([error, output, runs]).toEqual([null, expect.stringMatching(expected), 1]);
  });
}
