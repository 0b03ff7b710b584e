import Ajv from 'ajv';
import fc from 'fast-check';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { compiledModule, nestRpc, useProjects } from '../support/cli';
import { typecheck } from '../support/typecheck';

jest.setTimeout(60_000);
const project = useProjects();
const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });
const text = { type: 'string' };
const having = (properties: object) => ({ properties, required: Object.keys(properties) });
const documentOf = (params: object[], schemas = {}, rest = {}) =>
  JSON.stringify({
    openrpc: '1.3.2',
    info: { title: 'T', version: '1' },
    methods: [{ name: 'm', params, ...rest }],
    components: { schemas },
  });
const render = async (document: string, format: string) =>
  (await nestRpc(project({ 'a.json': document }), 'docs', 'a.json', '--format', format)).stdout;

it('writes types that take what Ajv accepts', async () => {
  // All objects share `z`, as TypeScript refuses a value that has no property of an all-optional type.
  const shapeOf = (inner: fc.Arbitrary<unknown>) =>
    fc.record(
      {
        properties: fc.record(
          { a: inner, b: inner, z: fc.constant(true) },
          { requiredKeys: ['z'] },
        ),
        required: fc.subarray(['a', 'b']),
        additionalProperties: fc.boolean(),
        items: fc.oneof(inner, fc.array(inner, { minLength: 1, maxLength: 2 })),
        additionalItems: inner,
        minItems: fc.nat(1),
      },
      { requiredKeys: ['properties'] },
    );
  const type = fc.subarray(['object', 'array', 'string', 'integer', 'null'], { minLength: 1 });
  const leaf = fc.constantFrom<unknown>(true, false, text, { enum: ['x', 1] }, ref('Base'));
  const part = fc.oneof(leaf, shapeOf(leaf), fc.constant(ref('Loose')));
  const composed = (inner: fc.Arbitrary<unknown>) => {
    const list = fc.array(inner, { minLength: 1, maxLength: 2 });
    const $ref = fc.constantFrom(ref('Base').$ref, ref('Loose').$ref);
    const keyword = fc.oneof(
      ...[{ allOf: list }, { oneOf: list }, { anyOf: list }, { $ref }].map((one) =>
        fc.record<object>(one),
      ),
    );
    const parts = fc.tuple(type, keyword, keyword).map(([type, a, b]) => ({ type, ...a, ...b }));
    return fc.tuple(parts, fc.option(shapeOf(leaf))).map(([own, shape]) => ({ ...own, ...shape }));
  };
  const named = {
    Base: { type: ['object', 'null'], properties: { a: text, z: true } },
    Loose: { properties: { b: { type: 'integer' }, z: true } },
  };
  const schemas = fc.sample(composed(fc.oneof(part, composed(part))), { seed: 7, numRuns: 300 });
  const scalars = [null, 'x', 1];
  const values = [...scalars, [], { z: 1 }].flatMap((a) => [
    a,
    [a],
    { a, z: 1 },
    { b: a, z: 1 },
    ...scalars.flatMap((b) => [[a, b], { a, b, z: 1 }]),
  ]);
  const all = { ...named, ...Object.fromEntries(schemas.map((each, at) => [`S${at}`, each])) };
  const ajv = new Ajv({ strict: false }).addSchema({ components: { schemas: all } }, 'all');
  const uses = schemas.flatMap((_, at) =>
    values.flatMap((value, index) =>
      ajv.validate(`all${ref(`S${at}`).$ref}`, value) ? `v${index} satisfies S${at};` : [],
    ),
  );
  expect(uses.length).toBeGreaterThan(200);
  const declared = values.map((value, at) => `declare const v${at}: ${JSON.stringify(value)};`);
  const types = await render(documentOf([], all), 'ts');
  expect(typecheck({ 'use.ts': [types, ...declared, ...uses].join('\n') })).toEqual([]);
});

it('keeps what stands beside a choice, also in cycles and in huge compositions', async () => {
  const step = (at: number) => ({ $ref: `#/components/schemas/Deep/definitions/${at}` });
  const steps = Array.from({ length: 40 }, (_, at) => [
    at,
    at === 39 ? text : having({ l: step(at + 1), r: step(at + 1), m: step(at + 1) }),
  ]);
  const either = (at: number) => ({
    oneOf: [having({ [`a${at}`]: text }), having({ [`b${at}`]: text })],
  });
  const document = documentOf(
    [ref('Pet'), step(0), ref('Wide')].map((schema, at) => ({
      name: `p${at}`,
      required: true,
      schema,
    })),
    {
      Pet: { ...having({ id: text }), oneOf: [ref('Cat'), ref('Dog')] },
      Cat: { allOf: [ref('Pet'), having({ lives: { type: 'integer', minimum: 9 } })] },
      Dog: { ...ref('Pet'), ...having({ bark: text }) },
      List: { type: 'array', items: [text], additionalItems: ref('List') },
      Deep: { definitions: Object.fromEntries(steps) },
      Wide: { allOf: Array.from({ length: 30 }, (_, at) => either(at)) },
    },
  );
  const [types, manual] = await Promise.all([render(document, 'ts'), render(document, 'markdown')]);
  const use = `
    ({ id: 'x', lives: 9 }) satisfies Pet;
    // @ts-expect-error It has no id.
    ({ lives: 9 }) satisfies Pet;
    // @ts-expect-error It is neither.
    ({ id: 'x' }) satisfies Pet;`;
  expect(typecheck({ 'use.ts': types + use })).toEqual([]);
  expect(manual).toMatch(/### Cat[^#]*\| lives \| number \| yes[^#]*\| id \| string \| yes/);
  expect(JSON.parse(/```json([^`]*)/.exec(manual)![1]!).params.p0).toEqual({
    id: 'text',
    lives: 9,
  });
});

describe('a $ref to a file', () => {
  const files = (id: object) => ({
    'api/a.json': documentOf(
      [{ $ref: 'parts/the%20rest.json#/param' }],
      { User: text },
      {
        errors: [{ $ref: 'parts/the rest.json#/error' }],
      },
    ),
    'api/parts/the rest.json': JSON.stringify({
      param: { name: 'user', schema: { $ref: 'User.json' } },
      error: { code: 7, message: 'Gone', data: { $ref: 'data.json' } },
      id,
    }),
    'api/parts/User.json': JSON.stringify({
      type: 'object',
      properties: {
        default: { $ref: './the rest.json#/id' },
        boss: { $ref: '#' },
        name: { $ref: '../a.json#/components/schemas/User' },
      },
    }),
  });

  it('is read by docs and by diff', async () => {
    const root = project(files(text));
    const changed = join(project(files({ type: 'integer' })), 'api/a.json');
    const [docs, diff] = await Promise.all([
      nestRpc(root, 'docs', 'api/a.json'),
      nestRpc(root, 'diff', 'api/a.json', changed),
    ]);
    expect(JSON.parse(docs.stdout)).toMatchObject({
      methods: [{ params: [{ name: 'user', schema: ref('User2') }], errors: [{ code: 7 }] }],
      components: {
        schemas: {
          User: text,
          User2: { properties: { default: ref('id'), boss: ref('User2'), name: ref('User') } },
          id: text,
        },
      },
    });
    expect(diff.stdout).toContain('user.default: type was "string", and is "integer"');
  });

  it('names a missing file', async () => {
    const root = project({ 'a.json': documentOf([{ $ref: 'gone.json#/a' }]) });
    expect((await nestRpc(root, 'docs', 'a.json')).stderr).toContain(
      '"gone.json#/a" in a.json cannot be followed: there is no file gone.json.',
    );
  });

  it("is not read for a server's document, and a URL is not fetched", async () => {
    const requests: unknown[] = [];
    const taking = ($ref: string) => documentOf([{ name: 'a', schema: { $ref } }]);
    const server = createServer((request, response) => {
      requests.push(request.url);
      response.setHeader('content-type', 'application/json');
      response.end(`{"jsonrpc":"2.0","id":1,"result":${taking('b.json')}}`);
    });
    await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
    const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
    const root = project({ 'a.json': taking(`${url}/b.json`), 'b.json': '{}' });
    const runs = await Promise.all([
      nestRpc(root, 'list', '--url', `${url}/rpc`),
      nestRpc(root, 'docs', 'a.json', '--format', 'ts'),
    ]).finally(() => server.close());
    for (const { stderr } of runs) expect(stderr).toContain('Nothing is fetched');
    expect(requests).toEqual(['/rpc']);
  });
});

it('reads a nest-cli.json in UTF-16, and names UTF-32', async () => {
  const root = project({
    'é/app.module.js': compiledModule(
      `imports: [JsonRpcModule.forRoot()], providers: [rpc('math', { add: {} })]`,
    ),
  });
  writeFileSync(join(root, 'nest-cli.json'), '\uFEFF{"sourceRoot":"é"}\r\n', 'utf16le');
  expect((await nestRpc(root, 'list')).stdout).toContain('math/add');
  writeFileSync(join(root, 'nest-cli.json'), '{\0\0\0}\0\0\0');
  expect((await nestRpc(root, 'list')).stderr).toContain('utf-32 is not supported. Save it');
});
