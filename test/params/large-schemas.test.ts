import { getHeapStatistics } from 'node:v8';
import * as v from 'valibot';
import { z } from 'zod';
import { useApp } from '../support/app';

const app = useApp({});
const filler = Array(10_000).fill(0);
const keys = Object.fromEntries(Array.from({ length: 150 }, (_, n) => [`b${n}`, 'text']));

let methods = 0;
/** Calls a new method with params that the filler makes large. It answers with its param `x`. */
function callWith(params: object, x: unknown): Promise<unknown> {
  const name = `method${methods++}`;
  app.server.add(name, (given: any) => given.x, { params });
  return app.server.call(name, { x, filler });
}
const byZod = (x: z.ZodType) => z.object({ x, filler: z.any() });
const byValibot = (x: v.GenericSchemaAsync) => v.objectAsync({ x, filler: v.any() });

/** Runs some work while a large call waits in a rule of its schema. */
async function meanwhile<T>(
  schemaWith: (rule: () => Promise<boolean>) => object,
  x: unknown,
  work: () => T,
): Promise<T> {
  let made: T | undefined;
  const rule = async () => {
    await new Promise(setImmediate);
    made = work();
    return true;
  };
  await callWith(schemaWith(rule), x);
  return made as T;
}

describe('zod, with large params', () => {
  const doubled = z.number().transform((n) => n * 2);
  const both = z
    .record(z.string().startsWith('a'), doubled)
    .and(z.record(z.string().startsWith('b'), z.string()));

  it('checks every key of records whose intersection takes issues back', async () => {
    expect(await callWith(byZod(both), { ...keys, a: 1 })).toEqual({ ...keys, a: 2 });
    for (const wrong of [{ a: 'text' }, { c: 1 }])
      await expect(callWith(byZod(both), { ...keys, ...wrong })).rejects.toMatchObject({
        code: -32602,
      });
  });

  it('gives no transform an item that was skipped', async () => {
    const list = z.array(z.strictObject({ a: z.string() }));
    const schema = byZod(list.transform((items) => items.map(({ a }) => a)));
    const items = [...Array(150).fill({ a: '', b: 1 }), null];
    await expect(callWith(schema, items)).rejects.toMatchObject({ code: -32602 });
  });

  it('is the same for other code while a call waits', async () => {
    const list = z.array(z.number().describe('An amount'));
    const look = () => [z.toJSONSchema(list), list.safeParse(Array(300).fill('')).error?.issues];
    const seen = await meanwhile((rule) => byZod(list.refine(rule)), [1], look);
    expect(seen).toEqual(look());
  });
});

describe('valibot, with large params', () => {
  const User = v.object({ name: v.string(), secret: v.string() });
  const user = { name: 'a', secret: 'b' };
  const schemaWith = (rule: () => Promise<boolean>) =>
    byValibot(v.pipeAsync(User, v.checkAsync(rule)));

  it('lets a schema that is derived meanwhile have its own entries', async () => {
    const Public = await meanwhile(schemaWith, user, () => v.omit(User, ['secret']));
    expect(v.parse(Public, user)).toEqual({ name: 'a' });
  });

  it('finds all issues for other code while a call waits', async () => {
    expect(await meanwhile(schemaWith, user, () => v.safeParse(User, {}).issues)).toHaveLength(2);
  });
});

const known = () => Promise.resolve(true);
it.each([
  ['zod', byZod(z.array(z.any().refine(known)))],
  ['valibot', byValibot(v.arrayAsync(v.pipeAsync(v.any(), v.checkAsync(known))))],
])('counts only the items that %s waits for, and not all below them', async (_, schema) => {
  const points = Array(Math.ceil(getHeapStatistics().heap_size_limit / 4096)).fill(0);
  expect(await callWith(schema, [{ points }])).toHaveLength(1);
});
