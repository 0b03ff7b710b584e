import { ValidationPipe } from '@nestjs/common';
import { RpcController, RpcMethod, RpcParam } from 'nestjs-jsonrpc-kit';
import * as v from 'valibot';
import { z } from 'zod';
import { useApp } from '../support/app';

const line = {
  type: 'object',
  properties: { qty: { type: 'integer', minimum: 1 } },
  required: ['qty'],
  additionalProperties: false,
};
const json = {
  type: 'object',
  properties: {
    email: { type: 'string', format: 'email' },
    lines: { type: 'array', items: line },
    note: { type: 'string', default: 'none' },
  },
  required: ['email', 'lines'],
};
const zod = z.object({
  email: z.email(),
  lines: z.array(z.strictObject({ qty: z.int().min(1) })),
  note: z.string().default('none'),
});
const valibot = v.object({
  email: v.pipe(v.string(), v.email()),
  lines: v.array(v.strictObject({ qty: v.pipe(v.number(), v.minValue(1)) })),
  note: v.optional(v.string(), 'none'),
});

@RpcController()
class Methods {
  @RpcMethod({ params: json }) json(order: object) {
    return order;
  }
  @RpcMethod({ params: { ...json, $schema: 'https://json-schema.org/draft/2020-12/schema' } })
  json2020(order: object) {
    return order;
  }
  @RpcMethod({ params: zod }) zod(order: object) {
    return order;
  }
  @RpcMethod({ params: valibot }) valibot(order: object) {
    return order;
  }
  @RpcMethod({ params: zod }) spread(email: string, note: string) {
    return [email, note];
  }
  @RpcMethod({ params: z.tuple([z.string(), z.number()]) }) tuple(pair: unknown[]) {
    return pair;
  }
  @RpcMethod() one(
    @RpcParam('id', { schema: z.string().refine(async (id) => id !== 'bad') }) id: string,
  ) {
    return id;
  }
}

describe.each([
  ['no pipe', []],
  ['a ValidationPipe', [new ValidationPipe({ whitelist: true })]],
])('schemas with %s', (_, pipes) => {
  const app = useApp({ providers: [Methods], configure: (nest) => nest.useGlobalPipes(...pipes) });
  const email = 'a@example.com';

  describe.each(['json', 'json2020', 'zod', 'valibot'])('%s', (method) => {
    it('takes params by name and by position, and fills defaults', async () => {
      for (const params of [{ email, lines: [{ qty: 1 }] }, [email, [{ qty: 1 }]]]) {
        expect((await app.call(method, params)).result).toEqual({
          email,
          lines: [{ qty: 1 }],
          note: 'none',
        });
      }
    });

    it('gives violations with paths', async () => {
      const { error } = await app.call(method, { email: 'x', lines: [{ qty: 1 }, { qty: 0 }, {}] });
      expect(error.code).toBe(-32602);
      const violation = (path: string) => ({
        path,
        rule: expect.any(String),
        message: expect.any(String),
      });
      expect(error.data.violations).toEqual(
        ['email', 'lines[1].qty', 'lines[2].qty'].map(violation),
      );
    });

    it('caps them', async () => {
      expect(
        (await app.call(method, [email, Array(500).fill({})])).error.data.violations,
      ).toHaveLength(100);
    });

    it('describes its params', () => {
      const { params } = app.server.methods().find(({ name }) => name === method)!;
      expect(params.map(({ name, required }) => [name, required])).toEqual([
        ['email', true],
        ['lines', true],
        ['note', false],
      ]);
    });
  });

  it('hands the validated params to separate parameters', async () => {
    expect((await app.call('spread', [email, []])).result).toEqual([email, 'none']);
  });

  it('takes a schema of an array', async () => {
    expect((await app.call('tuple', ['a', 1])).result).toEqual(['a', 1]);
    expect((await app.call('tuple', ['a', 'b'])).error.data.violations).toMatchObject([
      { path: '[1]' },
    ]);
  });

  it('checks one param, asynchronously too', async () => {
    expect((await app.call('one', ['good'])).result).toBe('good');
    expect((await app.call('one', ['bad'])).error.data.violations).toMatchObject([
      { path: 'id', rule: 'custom' },
    ]);
  });
});

describe('an asynchronous zod rule', () => {
  const app = useApp();

  it('runs once, and fails only its call if it rejects', async () => {
    const lookUp = jest.fn(async (name: string) => {
      if (name === 'down') throw new Error('The database is down');
      return name === 'Ann';
    });
    const params = z.object({ name: z.string().refine(async (name) => lookUp(name)) });
    app.server.add('known', (user) => user, { params });
    expect((await app.call('known', { name: 'down' })).error.code).toBe(-32603);
    expect((await app.call('known', { name: 'Bob' })).error.data.violations).toEqual([
      { path: 'name', rule: 'custom', message: 'Invalid input' },
    ]);
    expect((await app.call('known', [{ name: 'Ann' }])).result).toEqual({ name: 'Ann' });
    expect(lookUp.mock.calls).toEqual([['down'], ['Bob'], ['Ann']]);
  });

  it('runs once from the second call on, where its function does not show that it waits', async () => {
    const lookUp = jest.fn(() => Promise.resolve(true));
    app.server.add('any', () => 'ok', { params: z.object({ name: z.string().refine(lookUp) }) });
    await app.call('any', { name: 'Ann' });
    lookUp.mockClear();
    expect((await app.call('any', { name: 'Ann' })).result).toBe('ok');
    expect(lookUp).toHaveBeenCalledTimes(1);
  });
});
