import examples from '@open-rpc/examples';
import Ajv from 'ajv';
import fc from 'fast-check';
import { breakingChanges } from '../../lib/describe/diff';
import { readOpenRpc } from '../../lib/describe/read-openrpc';

type Side = 'params' | 'result';
const SIDES: Side[] = ['params', 'result'];
const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });
const [text, int] = [{ type: 'string' }, { type: 'integer' }];
const object = (properties: object, ...required: string[]) => ({
  type: 'object',
  properties,
  required,
});
const documentOf = (side: Side, schema: unknown, schemas: object) => {
  const described = { name: 'p', schema };
  const method = side === 'params' ? { params: [described] } : { params: [], result: described };
  const document = {
    openrpc: '1.3.2',
    info: {},
    methods: [{ name: 'm', ...method }],
    components: { schemas },
  };
  return readOpenRpc(JSON.parse(JSON.stringify(document)), 'it');
};
const diff = (side: Side, before: unknown, after: unknown, old = {}, now = old) =>
  breakingChanges(documentOf(side, before, old), documentOf(side, after, now));

describe('generated schemas', () => {
  const atoms = [null, true, 0, 1, 2.5, 7, '', 'x', 'long'];
  const some = [undefined, null, 1, 'x', {}, { a: 1 }];
  const values: unknown[] = JSON.parse(
    JSON.stringify([
      ...atoms,
      [],
      ...atoms.map((atom) => [atom]),
      ...some.flatMap((a) => some.flatMap((b) => [{ a, b }, [a, b]])),
    ]),
  );
  const leaves = fc.constantFrom<unknown>(
    ...[
      true,
      false,
      text,
      int,
      { type: 'number' },
      { type: ['string', 'null'] },
      { type: 'object' },
    ],
    ...[{ enum: [1, 'x', null] }, { const: 'x' }, { minimum: 1 }, { ...int, exclusiveMaximum: 7 }],
    ...[{ maxLength: 1 }, { pattern: '^x' }, { required: ['a'] }, { minItems: 1 }, { maxItems: 1 }],
  );
  // Objects list both names, since an unlisted property is taken to be neither sent nor read.
  const schemaOf = (depth: number, refs: object[], inner: object[]): fc.Arbitrary<unknown> => {
    if (depth === 0)
      return refs.length ? fc.oneof(leaves, leaves, fc.constantFrom(...refs)) : leaves;
    const [same, child] = [refs, inner].map((each) => schemaOf(depth - 1, each, inner));
    const list = fc.array(same, { minLength: 1, maxLength: 3 });
    const keywords = fc.oneof(
      same.map((schema) => (typeof schema === 'object' ? schema : {})),
      ...['allOf', 'anyOf', 'oneOf'].map((key) => fc.record({ [key]: list })),
      fc.record({ not: same }),
      fc.record(
        {
          type: fc.constant('object'),
          properties: fc.record({ a: child, b: child }),
          required: fc.subarray(['a', 'b']),
          additionalProperties: child,
        },
        { requiredKeys: ['properties'] },
      ),
      fc.record({ items: fc.oneof(child, fc.tuple(child)), additionalItems: child }),
    );
    return fc
      .array(keywords, { minLength: 1, maxLength: 2 })
      .map((all) => Object.assign({}, ...all));
  };
  const named = [ref('A')];
  const cases = fc.record({ root: schemaOf(2, named, named), A: schemaOf(1, [], named) });
  const rewrite = (value: any, change: (value: any, key: string) => unknown) =>
    JSON.parse(JSON.stringify(value), (key, each) => change(each, key));

  it('do not differ from themselves, reordered or inlined', () => {
    const property = fc.property(cases, ({ root, A }) => {
      const reorder = (schema: unknown) =>
        rewrite(schema, (each, key) => (/Of$|^enum$/.test(key) ? each.reverse() : each));
      const inlined = rewrite(root, (each) => {
        if (!each?.$ref) return each;
        const { $ref, allOf = [], ...rest } = each;
        return { ...rest, allOf: [...allOf, A] };
      });
      for (const side of SIDES) {
        expect(diff(side, root, reorder(root), { A }, { A: reorder(A) })).toEqual([]);
        expect(diff(side, root, inlined, { A })).toEqual([]);
        expect(diff(side, inlined, root, { A })).toEqual([]);
      }
    });
    fc.assert(property, { seed: 16, numRuns: 150 });
  });

  it('differ wherever Ajv finds a value that breaks', () => {
    const ajv = new Ajv({ strict: false, validateSchema: false, code: { optimize: false } });
    const accepted = ({ root, A }: any) => {
      const validate = ajv.compile({ allOf: [root], components: { schemas: { A } } });
      return values.map((value) => validate(value));
    };
    let breaks = 0;
    const property = fc.property(cases, fc.nat(), leaves, (one, place, leaf) => {
      const isSchema = (each: unknown, key: string) =>
        /^(a|b|not|root|A|\d)$/.test(key) && typeof each === 'object' && each !== null;
      let count = 0;
      rewrite(one, (each, key) => {
        if (isSchema(each, key)) count++;
        return each;
      });
      let left = place % count;
      const other = rewrite(one, (each, key) =>
        isSchema(each, key) && left-- === 0 ? leaf : each,
      );
      const pair = [one, other].map((each) => ({ ...each, accepts: accepted(each) }));
      for (const [sent, taken] of [pair, [...pair].reverse()]) {
        if (!values.some((_, at) => sent.accepts[at] && !taken.accepts[at])) continue;
        breaks++;
        expect(diff('params', sent.root, taken.root, { A: sent.A }, { A: taken.A })).not.toEqual(
          [],
        );
        expect(diff('result', taken.root, sent.root, { A: taken.A }, { A: sent.A })).not.toEqual(
          [],
        );
      }
    });
    fc.assert(property, { seed: 16, numRuns: 400 });
    expect(breaks).toBeGreaterThan(80);
  });
});

it('sees a property that is gone beside a union, or in one branch', () => {
  const oneOf = [{ properties: { a: text } }, { properties: { b: text } }];
  expect(diff('result', { properties: { id: text }, oneOf }, { oneOf })).toEqual([
    'm: the result.id is gone',
  ]);
  const pets = (more: object) => ({
    oneOf: [
      object({ kind: { const: 'cat' }, ...more }, 'kind'),
      object({ kind: { const: 'dog' } }, 'kind'),
    ],
  });
  expect(diff('result', pets({ x: int, y: int }), pets({}))).toEqual([
    'm: the result.x is gone',
    'm: the result.y is gone',
  ]);
});

it('sees a new branch of oneOf that overlaps an old one', () => {
  expect(
    diff('params', { oneOf: [int, text] }, { oneOf: [int, text, { type: 'number' }] }),
  ).toEqual(['m: the param p may match more than one branch of oneOf']);
});

it('passes compatible changes inside compositions', () => {
  const [a, b, c] = ['a', 'b', 'c'].map((name) => object({ [name]: text }, name));
  const within = (...oneOf: object[]) => ({ allOf: [object({ id: int }), { oneOf }] });
  const grown = object({ b: text, more: int }, 'b');
  for (const side of SIDES) {
    expect(diff(side, within(a, b), within(a, grown))).toEqual([]);
    expect(diff(side, { allOf: [a, b] }, object({ a: text, b: text }, 'a', 'b'))).toEqual([]);
    expect(diff(side, { type: ['string', 'null'] }, { oneOf: [text, { type: 'null' }] })).toEqual(
      [],
    );
  }
  const untyped = (size: object) => ({
    oneOf: ['cat', 'dog'].map((kind) => ({
      properties: { kind: { const: kind }, size },
      required: ['kind'],
    })),
  });
  expect(diff('params', untyped(int), untyped({ type: 'number' }))).toEqual([]);
  expect(diff('params', within(a, b), within(c, a, b))).toEqual([]);
  expect(diff('result', within(c, a, b), within(a, b))).toEqual([]);
});

it('compares many unions without trying each combination', () => {
  const unions = (last: object) => ({
    allOf: Array.from({ length: 40 }, (_, at) => ({
      anyOf: [
        object({ [`a${at}`]: at === 39 ? last : int }, `a${at}`),
        object({ [`b${at}`]: int }, `b${at}`),
      ],
    })),
  });
  expect(diff('params', unions(int), unions({ type: 'number' }))).toEqual([]);
  expect(diff('params', unions(int), unions(text))).not.toEqual([]);
});

it.each(Object.entries(examples))("finds no change in OpenRPC's example %s", (name, document) => {
  const read = () => readOpenRpc(JSON.parse(JSON.stringify(document)), name);
  expect(breakingChanges(read(), read())).toEqual([]);
});

it('reads x-format as a format', () => {
  const email = { ...text, 'x-format': 'email' };
  expect(diff('params', text, email)).toHaveLength(1);
  expect(diff('params', { ...text, format: 'email' }, email)).toEqual([]);
});
