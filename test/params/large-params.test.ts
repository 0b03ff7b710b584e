import { Ajv2020 } from 'ajv/dist/2020.js';
import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import { z } from 'zod';
import { useApp } from '../support/app';

const lists = z.union([z.array(z.string()), z.array(z.number().min(1))]);
const Either = z.object({ items: lists });

const $schema = 'https://json-schema.org/draft/2020-12/schema';
const RULES = {
  unique: { uniqueItems: true },
  notUnique: { not: { type: 'array', uniqueItems: true } },
  repeats: { uniqueItems: false },
  contains: { contains: { type: 'string' } },
  containsTwo: { contains: { type: 'string' }, minContains: 2, maxContains: 2 },
  containsOrUnique: { anyOf: [{ contains: { type: 'null' } }, { uniqueItems: true }] },
};
// The filler makes the params large, and leaves Ajv's own quadratic comparison little to do.
const jsonSchemas = Object.entries(RULES).map(([name, rules]) => {
  const properties = { items: { type: 'array', ...rules }, filler: { type: 'array' } };
  return [name, { $schema, type: 'object', properties }] as const;
});

@RpcController()
class Methods {
  @RpcMethod('either', { params: Either }) either({ items }: z.infer<typeof Either>) {
    return items.length;
  }
}

const app = useApp({ providers: [Methods] });

it('changes no verdict of a schema by stopping early, and leaves the schema as it was', async () => {
  const items = Array(20_000).fill(1);
  expect((await app.call('either', { items })).result).toBe(20_000);
  expect((await app.call('either', { items: [...items, 0] })).error.code).toBe(-32602);
  expect(lists.options[0].safeParse(items).error?.issues).toHaveLength(20_000);
});

it.each(jsonSchemas)('agrees with Ajv on %s', async (name, schema) => {
  app.server.add(name, () => 'ok', { params: schema });
  const oracle = new Ajv2020({ strictTypes: false }).compile(schema);
  const samples = [
    [],
    [1, '1'],
    ['a', 'b', 'c'],
    [null, null],
    [null, 'null', true, 'true'],
    [[1, 2], ['1,2'], [[1], 2], [[1, 2]]],
    [[], {}, [[]], [{}]],
    [{ a: 1, b: [2] }, 0, { b: [2], a: 1 }],
    [{ a: 1 }, { a: '1' }, ['a', 1], { a: 1, b: null }],
  ];
  for (const filler of [Array(200).fill(0), Array(10_000).fill(0)]) {
    const replies = await Promise.all(samples.map((items) => app.call(name, { items, filler })));
    const verdicts = replies.map((reply) => 'result' in reply);
    expect(verdicts).toEqual(samples.map((items) => oracle({ items })));
  }
});

it("keeps zod's handling of cycles in large params", async () => {
  const Tree = z.object({
    id: z.coerce.number(),
    get children() {
      return z.array(Tree).optional();
    },
  });
  const children: object[] = Array.from({ length: 10_000 }, (_, id) => ({ id: String(id) }));
  const root = { id: '1', children };
  children.push(root);
  app.server.add('tree', (tree) => tree, { params: Tree });
  const tree = await app.server.call<any>('tree', root);
  expect(tree.children[9999]).toEqual({ id: 9999 });
  expect(tree.children[10_000]).toBe(tree);
});
