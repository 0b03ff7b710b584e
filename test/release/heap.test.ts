import { fork, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { WebSocket } from 'ws';

jest.setTimeout(90_000);

const ROOM = 5 * 2 ** 20 - 200;
const most = (item: string) => Math.floor(ROOM / (item.length + 1));
const list = (item: string, count = most(item)) => `[${`${item},`.repeat(count - 1)}${item}]`;
const call = (method: string, items: string) =>
  `{"jsonrpc":"2.0","id":1,"method":"${method}","params":{"items":${items}}}`;
const keys = (count: number) => Array.from({ length: count }, (_, n) => `"k${n.toString(36)}":1`);
const DEEP = '['.repeat(100) + ']'.repeat(100);
// The most that pass the bound.
const EMPTY = list('{}', 695_000);
const INDEXES = list('{"999":1}', 30_000);

let child: ChildProcess;
let port: number;
let typedPort: number;

beforeAll(async () => {
  child = fork(join(__dirname, 'heap-app.cjs'), { execArgv: ['--max-old-space-size=256'] });
  [{ port, typedPort }] = await once(child, 'message');
});
afterAll(() => void child.kill());

function post(body: string, type = 'application/json', to = port) {
  return fetch(`http://127.0.0.1:${to}/rpc`, {
    method: 'POST',
    headers: { 'content-type': type, 'content-encoding': 'gzip' },
    body: gzipSync(body, { level: 1 }),
  });
}

/** The result, or else the limit that refused the call, or else the error's code. */
const verdictOf = ({ result, error }: any) => result ?? error.data?.limit ?? error.code;
const send = async (body: string) => verdictOf(await (await post(body)).json());
const sendBatch = async (calls: string[]) => {
  const replies: any = await (await post(`[${calls.join()}]`)).json();
  return replies.map(verdictOf);
};
const sixAtOnce = (body: string) => Promise.all(Array.from({ length: 6 }, () => send(body)));

describe('with 256 MB of heap', () => {
  it.each([
    ['short arrays and a long integer', list('[1]').replace('1', '12345678901234567890')],
    ['deep arrays', list(DEEP)],
    ['empty objects', list('{}')],
    ['distinct keys', `[{${keys(400_000).join('},{')}}]`],
  ])('refuses six bodies of %s', async (_, items) => {
    expect(await sixAtOnce(call('dto', items))).toEqual(Array(6).fill('maxParsedBytes'));
  });

  it('serves six of the densest ordinary bodies at once', async () => {
    const items = list('[1,2]').replace('1', '12345678901234567890');
    expect(await sixAtOnce(call('plain', items))).toEqual(Array(6).fill(most('[1,2]')));
  });

  it('lets go of one large message before it validates the next', async () => {
    const body = call('flatTransform', list('[1,2]'));
    expect(await Promise.all([send(body), send(body)])).toEqual(Array(2).fill(most('[1,2]')));
  });

  it('validates six of the most wasteful bodies that pass', async () => {
    expect(await sixAtOnce(call('dto', EMPTY))).toEqual(Array(6).fill(-32602));
  });

  it.each([
    ['dto', '{"a":1,"b":2}'],
    ['subclass', '{"a":1234,"b":5678}'],
    ['zod', '{"a":1,"b":2}'],
    ['zod3Points', '[1,2]'],
    ['arktype', '{"a":1,"b":2}'],
    ['flatStock', '[1,2]'],
    ['flatWhitelist', '[1,2]'],
    ['flatSubclass', '[1,2]'],
    ['flatExposed', '[1,2]'],
    ['plain', '[[[1.5,2],[3,4],[5,6],[1.5,2]]]'],
  ])('lets %s take 5 MiB of %s', async (method, item) => {
    expect(await send(call(method, list(item)))).toBe(most(item));
  });

  it.each([
    ['dto', 'deep arrays', list(DEEP, 5900), 5900],
    ['dto', 'keys that are indexes', list('{"999":1}', 100_000), -32602],
    ['zod', 'keys that are indexes', list('{"999":1}', 100_000), 'maxCopiedBytes'],
    ['zod', 'keys that are low indexes', list('{"9":1}', 620_000), 'maxCopiedBytes'],
    ['ajvDefault', 'keys that are indexes', INDEXES, 'maxCopiedBytes'],
    ['parseArray', 'keys that are indexes', INDEXES, 'maxCopiedBytes'],
    ['exposed', 'keys that are indexes', INDEXES, 'maxCopiedBytes'],
    ['listOfDtos', 'keys that are indexes', INDEXES, 30_000],
    ['subclass', 'deep arrays', list(DEEP, 5900), 5900],
    ['subclass', 'distinct keys', `[{${keys(100_000).join()}}]`, 'maxObjectKeys'],
    ['subclass', 'empty objects', EMPTY, -32602],
    ['library', 'empty objects', list('{}', 200_000), 'maxValidatorChecks'],
    ['zod', 'empty objects', EMPTY, -32602],
    ['zodChecks', 'small numbers', list('1'), -32602],
    ['zodTransform', 'small numbers', list('1', 100_000), 'maxPendingChecks'],
    ['zodMixed', 'faulty lists', list(`{"a":1,"b":${list('1', 99)}}`), 'maxSchemaIssues'],
    ['zod3Lazy', 'empty objects', EMPTY, -32602],
    ['zod3', 'empty objects', EMPTY, -32602],
    ['valibot', 'empty objects', EMPTY, -32602],
    ['exposed', 'empty objects', EMPTY, -32602],
    ['ownPipe', 'empty objects', EMPTY, -32602],
    ['arktype', 'empty objects', EMPTY, 'maxSchemaIssues'],
    ['ajv', 'empty objects', EMPTY, -32602],
    ['ajvContains', 'small numbers', list('1'), -32602],
    [
      'ajvUnique',
      'distinct points',
      `[[${Array.from(Array(400_000).keys()).join('],[')}]]`,
      400_000,
    ],
  ])('lets %s answer %s that pass the bound', async (method, _, items, verdict) => {
    expect(await send(call(method, items))).toBe(verdict);
  });

  it('drops keys that are indexes from a plain type', async () => {
    const reply = await post(call('typed', INDEXES), 'application/json', typedPort);
    expect(verdictOf(await reply.json())).toBe(30_000);
  });

  it.each(['dtoAsync', 'eachAsync', 'zodAsync', 'zod3Async', 'valibotAsync'])(
    'bounds the checks that wait in %s, and frees their room',
    async (method) => {
      const item = '{"a":1,"b":2}';
      expect(await send(call(method, list(item)))).toBe('maxPendingChecks');
      // The checks that had started keep their room until they end.
      await send(call('plain', '[]'));
      for (let round = 0; round < 4; round++)
        expect(await send(call(method, list(item, 11_000)))).toBe(11_000);
    },
  );

  it('takes verdict and value from the whole, where a schema is tried on pieces first', async () => {
    const withUnit = (items: string) => call('arktypeEcho', `${items},"unit":"m"`);
    const items = Array(30_000).fill({ a: 2, b: 5 });
    expect(await send(withUnit(list('{"a":1}', 30_000)))).toEqual({ unit: 'M', items });
    expect(await send(withUnit(list('{"a":1}', 29_999)))).toBe(-32602);
  });

  it.each([
    ['subclass', -32602],
    ['library', -32602],
    ['nestjsZod', -32602],
    ['zodAsync', 9900],
    ['zod3Async', 9900],
    ['valibotAsync', 9900],
  ])('lets %s answer a batch of calls that are each nearly large', async (method, verdict) => {
    const calls = Array(40).fill(call(method, list('1', 9900)));
    expect(await sendBatch(calls)).toEqual(Array(40).fill(verdict));
  });

  it('keeps no result of a batch beside its reply', async () => {
    const verdicts = await sendBatch(Array(400).fill(call('rows', '[]')));
    expect(verdicts[0]).toHaveLength(10_000);
    expect(verdicts[399]).toBe('maxResponseBytes');
  });

  it('keeps nothing that the calls of a batch threw', async () => {
    expect(await sendBatch(Array(400).fill(call('throws', '[]')))).toEqual(Array(400).fill(-32603));
  });

  it('lets many batches gather their replies at once, each in order and within its limit', async () => {
    const calls = [call('slow', '[1]'), ...Array(27).fill(call('text', '[]'))];
    const lengths = async () =>
      (await sendBatch(calls)).map((each: any) => (each[0] === 'é' ? each.length : each));
    const expected = [1, ...Array(26).fill(1_000_000), 'maxResponseBytes'];
    expect(await Promise.all(Array.from({ length: 13 }, lengths))).toEqual(
      Array(13).fill(expected),
    );
  });

  it('lets a recursive zod schema take 5 MiB of coordinates, time and again', async () => {
    for (let round = 0; round < 3; round++)
      expect(await send(call('zodJson', list('[1,2]')))).toBe(most('[1,2]'));
  });

  it('answers the densest XML-RPC', async () => {
    const values = '<value/>'.repeat(650_000);
    const member = `<member><name>items</name><value><array><data>${values}</data></array></value></member>`;
    const params = `<params><param><value><struct>${member}</struct></value></param></params>`;
    const xml = `<methodCall><methodName>dto</methodName>${params}</methodCall>`;
    expect(await (await post(xml, 'text/xml')).text()).toContain('-32602');
  });

  it('turns large messages on a socket away while others fill the heap', async () => {
    const socket = new WebSocket(`ws://127.0.0.1:${port}/rpc`);
    await once(socket, 'open');
    const verdicts: unknown[] = [];
    const answered = new Promise((resolve, reject) => {
      socket.on('close', reject).on('message', (data) => {
        const verdict = verdictOf(JSON.parse(String(data)));
        if (verdicts.push(verdict) === 5) resolve(undefined);
      });
    });
    for (let sent = 0; sent < 6; sent++) socket.send(call('hold', list('[1,2]')));
    await answered;
    socket.terminate();
    expect(verdicts).toEqual(Array(5).fill('maxParsedBytesInFlight'));
  });
});
