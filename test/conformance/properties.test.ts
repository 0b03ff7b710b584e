import fc from 'fast-check';
import { jsonRpc } from 'nestjs-jsonrpc-kit';
import { useApp } from '../support/app';
import { ConformanceRpc } from './methods';

const app = useApp({ providers: [ConformanceRpc] });
const check = (property: fc.IAsyncProperty<any>, numRuns = 400) =>
  fc.assert(property, { seed: 20_260_101, numRuns });

const method = fc.constantFrom(
  'add',
  'nothing',
  'echo',
  'half',
  'crash',
  'circular',
  'forbidden',
  'unknown',
);
const params = fc.option(
  fc.oneof(
    fc.array(fc.jsonValue({ maxDepth: 2 })),
    fc.dictionary(fc.string(), fc.jsonValue({ maxDepth: 2 })),
  ),
  { nil: undefined },
);
const call = fc.record({
  jsonrpc: fc.constant('2.0'),
  method,
  params,
  id: fc.option(fc.oneof(fc.nat(), fc.string()), { nil: undefined }),
});
const damaged = fc
  .tuple(fc.array(call, { maxLength: 3 }), fc.nat(), fc.nat(3), fc.uint8Array({ maxLength: 3 }))
  .map(([calls, at, drop, insert]) => {
    const bytes = Buffer.from(JSON.stringify(calls));
    const cut = at % bytes.length;
    return Buffer.concat([bytes.subarray(0, cut), insert, bytes.subarray(cut + drop)]);
  });

it('gives any bytes a valid reply or none', () =>
  check(
    fc.asyncProperty(
      fc.oneof(
        fc.uint8Array(),
        fc.json().map((text) => Buffer.from(text)),
        damaged,
      ),
      async (bytes) => {
        const text = await app.server.handle(bytes);
        const replies = text === undefined ? [] : [JSON.parse(text)].flat();
        expect(text).not.toBe('[]');
        for (const reply of replies) {
          expect(Object.keys(reply)).toEqual([
            'jsonrpc',
            'error' in reply ? 'error' : 'result',
            'id',
          ]);
          if (reply.error)
            expect(reply.error).toMatchObject({
              code: expect.any(Number),
              message: expect.any(String),
            });
        }
      },
    ),
    1500,
  ));

it('answers each id exactly once, in order', () =>
  check(
    fc.asyncProperty(
      fc.array(call, { minLength: 1, maxLength: 50, size: 'max' }),
      async (calls) => {
        const replies = JSON.parse((await app.server.handle(JSON.stringify(calls))) ?? '[]');
        expect(replies.map(({ id }: any) => id)).toEqual(
          calls.map(({ id }) => id).filter((id) => id !== undefined),
        );
      },
    ),
    100,
  ));

it('echoes any value and id unchanged, in every encoding', () => {
  const leaf = fc.oneof(
    fc.bigInt().map(String),
    fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => JSON.stringify(value)),
    fc.string({ unit: 'binary' }).map((value) => JSON.stringify(value)),
  );
  const encode = fc.constantFrom<(text: string) => Buffer>(
    (text) => Buffer.from(text),
    (text) => Buffer.from(`\ufeff${text}`),
    (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
    (text) => Buffer.from(text, 'utf16le').swap16(),
  );
  return check(
    fc.asyncProperty(
      fc.array(fc.oneof(leaf, fc.json()), { minLength: 1 }),
      leaf,
      encode,
      async (values, id, toBytes) => {
        const reply = await app.server.handle(
          toBytes(`{"jsonrpc":"2.0","method":"echo","params":[${values}],"id":${id}}`),
        );
        expect(reply).toBe(`{"jsonrpc":"2.0","result":[${values}],"id":${id}}`);
      },
    ),
  );
});

it('accepts on the exact path just what JSON.parse accepts', () => {
  const piece = fc.constantFrom(
    ...'{}[],:" \t\n\\/-+.019eEu',
    'true',
    'null',
    '"a"',
    '\\u00e9',
    '"__proto__"',
  );
  const decode = (text: string) =>
    jsonRpc().decode(text, { charset: undefined, maxDepth: 128, maxBatchSize: 1 });
  return check(
    fc.asyncProperty(
      fc.oneof(
        fc.json(),
        fc.array(piece, { maxLength: 8 }).map((pieces) => pieces.join('')),
      ),
      async (value) => {
        // The fractional id sends the message down the exact path.
        const text = `{"id":1.5,"jsonrpc":"2.0","method":"m","params":[${value}]}`;
        let expected;
        try {
          expected = JSON.parse(text).params;
        } catch {
          return expect(() => decode(text)).toThrow('Parse error');
        }
        expect(JSON.stringify((decode(text) as any).params)).toBe(JSON.stringify(expected));
      },
    ),
    3000,
  );
});
