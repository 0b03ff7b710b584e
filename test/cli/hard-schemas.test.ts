import { nestRpc, useProjects } from '../support/cli';
import { typecheck } from '../support/typecheck';

const project = useProjects();
const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });
const text = { type: 'string' };
const taking = (schema: object, rest = {}) => ({
  params: [{ name: 'a', required: true, schema }],
  ...rest,
});
const documentOf = (methods: object, schemas = {}) =>
  JSON.stringify({
    openrpc: '1.3.2',
    info: { title: 'T', version: '1' },
    methods: Object.entries(methods).map(([name, method]) => ({ name, ...method })),
    components: { schemas },
  });
const diff = async (before: string, after: string) =>
  (
    await nestRpc(
      project({ 'old.json': before, 'new.json': after }),
      'diff',
      'old.json',
      'new.json',
    )
  ).stdout
    .trim()
    .split('\n');

it('compares types that all refer to each other', async () => {
  const entities = (last: object) => {
    const entity = (at: number) => ({
      type: 'object',
      properties: {
        id: at === 39 ? last : text,
        ...Object.fromEntries(
          [1, 2, 38, 39].map((step) => [`to${step}`, ref(`E${(at + step) % 40}`)]),
        ),
      },
    });
    return documentOf(
      { m: taking(ref('E0')), n: taking(ref('E20')) },
      Object.fromEntries(Array.from({ length: 40 }, (_, at) => [`E${at}`, entity(at)])),
    );
  };
  expect(await diff(entities(text), entities(text))).toEqual(['No breaking changes.']);
  const changes = await diff(entities(text), entities({ type: 'integer' }));
  expect(new Set(changes.map((line) => line.replace(/ the param .*\.id:/, '')))).toEqual(
    new Set(['m', 'n'].map((name) => `${name}: type was "string", and is "integer"`)),
  );
});

it('compares bounds by what they allow, and credentials by their schemes', async () => {
  const number = (bounds: object) => taking({ type: 'number', ...bounds });
  const pairs = {
    wider: [
      number({ exclusiveMinimum: 0, maximum: 5 }),
      number({ minimum: 0, exclusiveMaximum: 6 }),
    ],
    narrower: [number({ minimum: 0 }), number({ exclusiveMinimum: 0 })],
    listed: [taking({ enum: ['a', 'b'] }), taking({ ...text, maxLength: 50 })],
    named: [
      taking({ type: 'object', additionalProperties: text }),
      taking({ type: 'object', properties: { n: { type: 'number' } } }),
    ],
    other: [taking(text, { 'x-security': [['key']] }), taking(text, { 'x-security': [['basic']] })],
    either: [
      taking(text, { 'x-security': [['key']] }),
      taking(text, { 'x-security': [['basic'], ['key']] }),
    ],
  };
  const side = (index: number) =>
    documentOf(
      Object.fromEntries(Object.entries(pairs).map(([name, pair]) => [name, pair[index]])),
    );
  expect(await diff(side(0), side(1))).toEqual([
    'narrower: the param a: exclusiveMinimum was none, and is 0',
    'named: the param a.n: type was "string", and is "number"',
    'other: the credentials key are no longer enough',
  ]);
});

it('writes types for tuples, open objects, unions of params and unnamed recursion', async () => {
  const node = ref('T/definitions/N');
  const kind = (name: string) => ({
    type: 'object',
    properties: { kind: { const: name } },
    required: ['kind'],
  });
  const document = documentOf(
    {
      tuple: taking({
        type: 'array',
        items: [text, text],
        minItems: 1,
        additionalItems: { type: 'number' },
      }),
      open: taking({ type: 'object', properties: { b: text }, additionalProperties: {} }),
      union: { params: [], 'x-params': { oneOf: [kind('x'), kind('y')] } },
      tree: taking(node),
    },
    {
      T: {
        definitions: { N: { type: 'object', properties: { a: node, b: node, c: node, d: node } } },
      },
    },
  );
  const { stdout } = await nestRpc(
    project({ 'api.json': document }),
    'docs',
    'api.json',
    '--format',
    'ts',
  );
  const use = `
    import { createClient } from 'nestjs-jsonrpc-kit/client';
    const client = createClient<Methods>({ url: '/' });
    await client.call('tuple', { a: ['x'] });
    await client.call('tuple', { a: ['x', 'y', 1, 2] });
    await client.call('open', { a: { b: 'x', more: 1 } });
    await client.call('union', { kind: 'x' });
    await client.call('tree', { a: { a: {} } });
    // @ts-expect-error No such kind.
    await client.call('union', { kind: 'z' });
    // @ts-expect-error It needs params.
    await client.call('union');`;
  expect(typecheck({ 'use.ts': stdout + use })).toEqual([]);
}, 60_000);
