import fc from 'fast-check';
import { jsonRpc, parseJson } from 'nestjs-jsonrpc-kit/codec';

/** A JSON text, with the value that it stands for. */
type Sample = [text: string, value: unknown];

const LONG = '12345678901234567891';
const space = fc.constantFrom('', '', ' ', '\n\t');
const word = fc.oneof(fc.string(), fc.constantFrom('id', '__proto__', '7', '\\', `":${LONG},`));
const integer = fc
  .tuple(fc.bigInt(-(10n ** 25n), 10n ** 25n), fc.constantFrom('', '.0', '.000'))
  .map(([n, zeros]): Sample => [`${n}${zeros}`, String(Number(n)) === `${n}` ? Number(n) : n]);
const ordinary = fc
  .oneof(
    word.map((text) => JSON.stringify(text)),
    fc.constantFrom('null', 'true', '-0', '1.0', '1E3', `${LONG}.5`, `${LONG}e1`, `0.${LONG}`),
    fc.constantFrom('9007199254740992', `1e-${LONG}`),
  )
  .map((text): Sample => [text, JSON.parse(text)]);
const { sample } = fc.letrec<{ sample: Sample }>((tie) => ({
  sample: fc
    .tuple(
      space,
      fc.oneof(
        { maxDepth: 4 },
        integer,
        ordinary,
        fc
          .array(tie('sample'), { maxLength: 4 })
          .map((all): Sample => [`[${all.map(([text]) => text)}]`, all.map(([, value]) => value)]),
        fc
          .array(fc.tuple(word, tie('sample')), { maxLength: 4 })
          .map((all): Sample => [
            `{${all.map(([key, [text]]) => `${JSON.stringify(key)}:${text}`)}}`,
            Object.fromEntries(all.map(([key, [, value]]) => [key, value])),
          ]),
      ),
    )
    .map(([gap, [text, value]]): Sample => [gap + text + gap, value]),
}));
const seeded = { seed: 15, numRuns: 2000 };

function outcomeOf(parse: () => unknown): { value?: unknown; error?: any } {
  try {
    return { value: parse() };
  } catch (error) {
    return { error };
  }
}

it('gives every value exactly', () => {
  fc.assert(
    fc.property(sample, ([text, value]) => {
      expect(parseJson(text, 128)).toEqual(value);
      expect(parseJson(`[${LONG},${text}]`, 128)).toEqual([BigInt(LONG), value]);
    }),
    seeded,
  );
});

it('refuses just what JSON.parse refuses, and says where', () => {
  const insert = fc.constantFrom('', '"', '\\', ':', ',', '0', '-', '.', 'e', '}', '\u00a0', LONG);
  fc.assert(
    fc.property(sample, fc.nat(), fc.nat(2), insert, ([valid], place, cut, added) => {
      const at = place % valid.length;
      const text = `[${LONG},${valid.slice(0, at)}${added}${valid.slice(at + cut)}]`;
      const { error } = outcomeOf(() => parseJson(text, 128));
      expect(error?.code).toBe(outcomeOf(() => JSON.parse(text)).error && -32700);
      if (error) expect(error.data.position).toBeGreaterThanOrEqual(LONG.length + 2 + at - 5);
    }),
    seeded,
  );
});

it.each([
  [`{"a":${LONG},${LONG}:1}`, 'expected a string at position 26, found "1"'],
  [`[${LONG},0${LONG}]`, 'expected "," or "]" at position 23, found "1"'],
  [`[${LONG}`, 'expected "," or "]" at position 21, found the end'],
])('places the fault of %s in the text as it was sent', (text, reason) => {
  expect(outcomeOf(() => parseJson(text, 128)).error.data.reason).toBe(reason);
});

it.each(['1.0', '-0', '1e999', '1.50', LONG])('answers the id %s as it was spelled', (id) => {
  const codec = jsonRpc();
  const call = `{"jsonrpc":"2.0","id":2.0,"params":[{"id":3.0}],"method":"m","id": ${id} }`;
  for (const text of [call, `[${call}]`]) {
    const options = { charset: undefined, maxDepth: 128, maxBatchSize: 1 };
    const request = [codec.decode(text, options)].flat()[0]!;
    expect(request.params).toEqual([{ id: 3 }]);
    expect(codec.encodeResult(1, request)).toBe(`{"jsonrpc":"2.0","result":1,"id":${id}}`);
  }
});
