import { join } from 'node:path';
import { RpcContext, RpcController, RpcCtx, RpcError, RpcMethod } from 'nestjs-jsonrpc-kit';
import { writeFileSync } from 'node:fs';
import { ConformanceRpc } from '../conformance/methods';
import { useApp } from '../support/app';
import { nestRpc, useProjects } from '../support/cli';

@RpcController()
class Extra {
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
