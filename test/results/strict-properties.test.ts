import Ajv from 'ajv';
import addFormats from 'ajv-formats';
import fc from 'fast-check';
import { docs } from 'nestjs-jsonrpc-kit/docs';
import { useApp } from '../support/app';

/** A schema, values that fit it, and the same values with secrets beside what is declared. */
interface Case {
  schema: any;
  values: fc.Arbitrary<{ clean: unknown; dirty: unknown }>;
}

const leaf = (schema: object, ...values: unknown[]): Case => ({
  schema,
  values: fc.constantFrom(...values).map((value) => ({ clean: value, dirty: value })),
});
const LEAVES = [
  leaf({ type: 'string' }, '', 'a"\n'),
  leaf({ type: 'string', minLength: 1, maxLength: 2 }, 'a', '😀😀'),
  leaf({ type: 'string', format: 'date-time' }, '2024-02-29T00:00:00Z'),
  leaf({ type: 'string', format: 'email' }, 'a@example.com'),
  leaf({ type: 'integer', minimum: 0 }, 0, 7),
  leaf({ type: 'number', multipleOf: 2 }, -2, 4),
  leaf({ type: ['boolean', 'null'] }, true, null),
  leaf({ enum: ['a', 1] }, 'a', 1),
];

function objectOf(members: Record<string, Case>, required: string[]): Case {
  const each = <T>(pick: (member: any) => T, from: object) =>
    Object.fromEntries(Object.entries(from).map(([name, member]) => [name, pick(member)]));
  const values = each((member) => member.values, members);
  return {
    schema: { type: 'object', properties: each((member) => member.schema, members), required },
    values: fc.record(values, { requiredKeys: required }).map((made) => ({
      clean: each((member) => member.clean, made),
      dirty: { ...each((member) => member.dirty, made), hidden: 'secret' },
    })),
  };
}

const tagged = (kind: string, inner: Case) =>
  objectOf({ kind: leaf({ const: kind }, kind), [kind]: inner }, ['kind']);

const { any: cases } = fc.letrec<{ any: Case }>((tie) => ({
  any: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(...LEAVES),
    fc
      .tuple(tie('any'), tie('any'), fc.subarray(['a', 'toString']))
      .map(([a, toString, required]) => objectOf({ a, toString }, required)),
    tie('any').map(({ schema, values }) => ({
      schema: { type: 'array', items: schema },
      values: fc.array(values, { maxLength: 2 }).map((items) => ({
        clean: items.map(({ clean }) => clean),
        dirty: items.map(({ dirty }) => dirty),
      })),
    })),
    fc.tuple(tie('any'), tie('any'), fc.constantFrom('anyOf', 'oneOf')).map(([a, b, keyword]) => {
      const branches = [tagged('x', a), tagged('y', b)];
      return {
        schema: { [keyword]: branches.map(({ schema }) => schema) },
        values: fc.oneof(...branches.map(({ values }) => values)),
      };
    }),
    fc.tuple(tie('any'), tie('any')).map(([a, b]) => ({
      schema: { allOf: [objectOf({ a }, ['a']).schema, objectOf({ b }, []).schema] },
      values: objectOf({ a, b }, ['a']).values,
    })),
  ),
}));

const app = useApp({ options: { strictResults: true, docs: docs({ title: 'T', version: '1' }) } });
const ajv = addFormats(new Ajv({ strict: false, ownProperties: true }));

/** The value with one of its parts, at any depth, replaced. */
function spoiled(value: any, steps: number[], junk: unknown): unknown {
  const keys = typeof value === 'object' && value ? Object.keys(value) : [];
  if (steps.length === 0 || keys.length === 0) return junk;
  const key = keys[steps[0] % keys.length];
  const copy = Array.isArray(value) ? [...value] : { ...value };
  return Object.assign(copy, { [key]: spoiled(value[key], steps.slice(1), junk) });
}

it('sends what fits the published schema, and equals the input wherever that is declared', () =>
  fc.assert(
    fc.asyncProperty(
      cases.chain(({ schema, values }) => fc.tuple(fc.constant(schema), values)),
      fc.array(fc.nat(3), { maxLength: 4 }),
      fc.constantFrom<unknown>(null, '1', 'abc', 1.5, -1, true, [], { hidden: 'secret' }),
      async ([schema, { clean, dirty }], steps, junk) => {
        app.server.remove('get');
        let returned = dirty;
        app.server.add('get', () => returned, { result: schema });
        const get = async () =>
          JSON.parse((await app.server.handle('{"jsonrpc":"2.0","method":"get","id":1}'))!);
        const published: any = await app.server.call('rpc.discover');
        const fits = ajv.compile(published.methods[0].result.schema);

        expect((await get()).result).toEqual(clean);
        expect(fits(clean)).toBe(true);

        returned = spoiled(dirty, steps, junk);
        const reply = await get();
        expect(JSON.stringify(reply)).not.toContain('secret');
        // Extra properties fit these schemas, so Ajv's verdict on the input is the one to reach.
        expect('result' in reply).toBe(fits(returned));
        if ('result' in reply) expect(fits(reply.result)).toBe(true);
      },
    ),
    { seed: 18, numRuns: 300 },
  ));
