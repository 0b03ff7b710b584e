import { version } from '../../package.json';
import { nestRpc, useProjects } from '../support/cli';

const empty = useProjects()({});

test.concurrent.each([
  [['--help'], /list\|method:list[^]*Exit codes/],
  [['list', '--help'], /--json[^]*--filter[^]*--module[^]*--export[^]*Examples/],
  [['--version'], version],
])('%j answers on stdout', async (args, text) => {
  const { code, stdout } = await nestRpc(empty, ...args);
  expect(stdout).toMatch(text);
  expect(code).toBe(0);
});

test.concurrent.each([
  [[], 'Usage: nest-rpc'],
  [['lst'], 'Did you mean list?'],
  [['list', '--jsno'], "unknown option '--jsno'"],
  [['list', '--module'], 'argument missing'],
  [['list', '--timeout', 'soon'], 'must be a number'],
  [['list', '--project', 'shop'], 'no project "shop"'],
])('%j is wrong usage', async (args, text) => {
  expect(await nestRpc(empty, ...args)).toEqual({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining(text),
  });
});
