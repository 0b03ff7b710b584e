import { compileFunction } from 'node:vm';
import { Body, Controller, ParseIntPipe, Post, ValidationPipe } from '@nestjs/common';
import { IsInt, Min, Validate, ValidatorConstraint } from 'class-validator';
import { transformSync } from 'esbuild';
import * as kit from 'nestjs-jsonrpc-kit';
import { RpcController, RpcMethod, RpcParam, type RpcTypes } from 'nestjs-jsonrpc-kit';
import { docs } from 'nestjs-jsonrpc-kit/docs';
import { bootError, platforms, useApp, withApp, type TestApp } from '../support/app';

@ValidatorConstraint({ name: 'isFree', async: true })
class IsFree {
  validate = async (value: unknown) => value !== 'taken';
}
class Line {
  @IsInt() @Min(1) count!: number;
}
class Login {
  @Validate(IsFree) name!: string;
}

/** What arrived, with the types that JSON would hide. */
function show(value: any): unknown {
  if (value === undefined) return 'absent';
  if (typeof value === 'bigint') return `${value}n`;
  if (value instanceof Date) return `Date ${value.getTime()}`;
  if (Array.isArray(value)) return value.map(show);
  if (typeof value !== 'object' || !value) return value;
  const members = Object.fromEntries(Object.entries(value).map(([key, item]) => [key, show(item)]));
  return value instanceof Line ? { Line: members } : members;
}

@RpcController()
class Shop {
  @RpcMethod() find(role: any, q?: any, limit: any = 10) {
    return show([role, q, limit]);
  }
  @RpcMethod() order(order: any) {
    return show(order);
  }
  @RpcMethod() page(options: any = { size: 20 }) {
    return show(options);
  }
  @RpcMethod() sum(...terms: any[]) {
    return show(terms);
  }
  @RpcMethod() draw(shape: any) {
    return show(shape);
  }
  @RpcMethod() parsed(@RpcParam('level', ParseIntPipe) level: any) {
    return level;
  }
  @RpcMethod() value(value: any) {
    return show(value);
  }
  @RpcMethod() logins(logins: any) {
    return logins.length;
  }
  @RpcMethod() chain(chain: any) {
    return typeof chain;
  }
  @RpcMethod({ strictResults: true }) user() {
    return { name: 'Ann', joined: new Date(0), hash: 'x' };
  }
}

const string = { type: 'string' };
const number = { type: 'number' };
const date = { type: 'string', format: 'date-time', 'x-date': true };
const bigint = { type: 'integer', 'x-bigint': true };
const ref = (name: string) => ({ $ref: `#/definitions/${name}` });
const list = (items: object) => ({ type: 'array', items });
const object = (properties: object, ...required: string[]) => ({
  type: 'object',
  properties,
  required,
});
const sole = (name: string, schema: object, more = {}) => ({
  parameters: [{ name, schema, ...more }],
});
const kind = (name: string) => ({ type: 'string', const: name });

const methods = {
  find: {
    description: 'Finds users.',
    deprecated: 'Use search.',
    parameters: [
      { name: 'role', schema: ref('Role') },
      { name: 'q', schema: string, optional: true, description: 'A part of the name.' },
      { name: 'limit', schema: number, optional: true },
    ],
  },
  order: sole('order', ref('Order'), { isObject: true }),
  page: sole('options', object({ size: number }), { isObject: true, optional: true }),
  sum: sole('terms', { anyOf: [number, bigint] }, { rest: true }),
  draw: sole('shape', ref('Shape'), { isObject: true }),
  parsed: sole('level', { type: 'number', enum: [1, 2] }),
  value: sole('value', ref('Value')),
  logins: sole('logins', list({ 'x-class': 'Login' })),
  chain: sole('chain', ref('Chain'), { isObject: true }),
  user: { parameters: [], result: object({ name: string, joined: date }, 'name', 'joined') },
};
const types: RpcTypes = {
  format: 1,
  classes: { Line: () => Line, Login: () => Login },
  definitions: {
    Role: { type: 'string', enum: ['admin', 'guest'] },
    Order: object(
      {
        id: number,
        role: ref('Role'),
        at: date,
        lines: list({ 'x-class': 'Line' }),
        parent: ref('Order'),
      },
      'id',
    ),
    Shape: {
      anyOf: [
        object({ kind: kind('circle'), radius: number }, 'kind', 'radius'),
        object({ kind: kind('square'), side: bigint }, 'kind', 'side'),
      ],
    },
    Value: {
      anyOf: [
        { type: 'array', items: [string, date], minItems: 2, additionalItems: false },
        object({ a: number }, 'a'),
        object({ a: number, b: date }, 'a', 'b'),
        {
          type: 'object',
          additionalProperties: date,
          propertyNames: { type: 'string', pattern: '^\\d+$' },
        },
        { type: 'null' },
      ],
    },
    Chain: {
      anyOf: [object({ next: ref('Chain'), x: string }), object({ next: ref('Chain'), x: number })],
    },
  },
  controllers: [{ name: 'Shop', type: () => Shop, methods }],
};
const setup = (options = {}) => ({ providers: [Shop], options: { types, ...options } });

/** The result, or each violation as `path:rule`. */
async function outcome(app: TestApp, method: string, params?: unknown) {
  const { result, error } = await app.call(method, params);
  return error
    ? error.data.violations.map((each: any) => `${each.path}:${each.rule}`).join()
    : result;
}

const EPOCH = '1970-01-01';

describe.each(platforms)('signatures on %s', (platform) => {
  const app = useApp({ ...setup(), platform });

  it.each<[string, unknown, unknown]>([
    ['find', ['admin'], ['admin', 'absent', 10]],
    ['find', ['guest', null, 3], ['guest', 'absent', 3]],
    ['find', { role: 'root', q: 1 }, 'role:isEnum,q:isString'],
    ['find', {}, 'role:isDefined'],
    ['order', { id: 1, parent: { id: 2, at: EPOCH } }, { id: 1, parent: { id: 2, at: 'Date 0' } }],
    ['order', [1, null, EPOCH], { id: 1, at: 'Date 0' }],
    ['order', [{ id: 1 }], { id: 1 }],
    ['order', { order: { id: 1 } }, { id: 1 }],
    ['order', [{ id: 'x' }], 'id:isNumber'],
    ['order', { id: 1, lines: [{ count: 1 }] }, { id: 1, lines: [{ Line: { count: 1 } }] }],
    ['order', { id: 1, lines: [{ count: 0 }, 5] }, 'lines[0].count:min,lines[1]:isObject'],
    ['order', { id: 1, parent: { x: 1 } }, 'parent.x:whitelistValidation,parent.id:isDefined'],
    ['order', { id: 1, role: null, at: '2024-02-30' }, 'role:isEnum,at:isDate'],
    ['page', undefined, { size: 20 }],
    ['page', {}, {}],
    ['sum', [1, '2'], [1, '2n']],
    ['sum', [1, true], 'terms[1]:isUnion'],
    ['draw', [{ kind: 'square', side: 2 }], { kind: 'square', side: '2n' }],
    ['draw', { kind: 'circle', radius: 'x' }, 'radius:isNumber'],
    ['draw', { kind: 'star' }, 'kind:isEnum'],
    ['parsed', ['2'], 2],
    ['parsed', ['3'], 'level:isEnum'],
    ['value', [['a', EPOCH]], ['a', 'Date 0']],
    ['value', [['a']], 'value:arrayMinSize'],
    ['value', [{ 7: EPOCH }], { 7: 'Date 0' }],
    ['value', [{ a: 1, b: 'x' }], 'value.b:isDate'],
    ['value', [null], null],
    ['logins', [[{ name: 'a' }, { name: 'b' }]], 2],
    ['logins', [[{ name: 'a' }, { name: 'taken' }]], 'logins[1].name:isFree'],
    ['user', [], { name: 'Ann', joined: '1970-01-01T00:00:00.000Z' }],
  ])('%s(%j) gives %j', async (method, params, expected) => {
    expect(await outcome(app, method, params)).toEqual(expected);
  });

  it('refuses an integer that a number cannot hold', async () => {
    const { body } = await app.post(
      '{"jsonrpc":"2.0","id":1,"method":"order","params":{"id":1,"parent":{"id":9007199254740993}}}',
    );
    expect(body.error.data.violations).toMatchObject([{ path: 'parent.id', rule: 'isNumber' }]);
  });

  it('stops at 100 violations', async () => {
    const { error } = await app.call('order', { id: 1, lines: Array(500).fill(0) });
    expect(error.data.violations).toHaveLength(100);
  });

  it('does not try every way through nested unions', async () => {
    let chain: object = { x: true };
    for (let depth = 0; depth < 45; depth++) chain = { next: chain, x: 1 };
    expect(await outcome(app, 'chain', chain)).toBe(`${'next.'.repeat(45)}x:isString`);
  });

  it('warns of no unknown type', () => {
    expect([...app.logs.map(({ text }) => text), ...app.notes].join()).not.toMatch(/checked/);
  });
});

describe('unknown properties', () => {
  const sent = { id: 1, x: 1, at: EPOCH };
  it.each<[object | false, object]>([
    [{ forbidNonWhitelisted: false }, { id: 1, at: 'Date 0' }],
    [{ whitelist: false }, { id: 1, x: 1, at: 'Date 0' }],
    [false, { id: 1, x: 1, at: 'Date 0' }],
  ])('follow validation: %j', (validation, expected) =>
    withApp(setup({ validation }), async (app) => {
      expect(await outcome(app, 'order', sent)).toEqual(expected);
      expect(await outcome(app, 'value', [{ a: 1, b: EPOCH }])).toEqual({ a: 1, b: 'Date 0' });
      expect(await outcome(app, 'order', { id: 'x' })).toEqual(
        validation ? 'id:isNumber' : { id: 'x' },
      );
    }),
  );

  it("follow the app's ValidationPipe, which also judges the DTOs inside", () => {
    const pipe = new ValidationPipe({ whitelist: true, transform: true });
    return withApp({ ...setup(), configure: (app) => app.useGlobalPipes(pipe) }, async (app) => {
      expect(await outcome(app, 'order', { id: 1, x: 1, lines: [{ count: 1, y: 1 }] })).toEqual({
        id: 1,
        lines: [{ Line: { count: 1 } }],
      });
      expect(await outcome(app, 'order', { id: 1, lines: [{ count: 0 }], parent: {} })).toBe(
        'lines[0].count:min,parent.id:isDefined',
      );
    });
  });
});

it('documents signatures, with named types as shared components', () =>
  withApp(setup({ docs: docs({ title: 'Shop', version: '1' }) }), async (app) => {
    const { result } = await app.call('rpc.discover');
    const method = (name: string) => result.methods.find((each: any) => each.name === name);
    const role = { $ref: '#/components/schemas/Role' };
    expect(method('find')).toMatchObject({
      description: 'Finds users.\n\nDeprecated: Use search.',
      deprecated: true,
      params: [
        { name: 'role', required: true, schema: role },
        { name: 'q', required: false, description: 'A part of the name.' },
        { name: 'limit', schema: { type: 'number', default: 10 } },
      ],
    });
    expect(result.components.schemas.Order).toMatchObject({
      additionalProperties: false,
      properties: { role, lines: { items: { $ref: '#/components/schemas/Line' } } },
    });
    expect(method('user').result.schema.properties.joined).toEqual({
      type: 'string',
      format: 'date-time',
    });
  }));

it('checks the body of a REST action', () => {
  @Controller('orders')
  class Orders {
    @Post() @RpcMethod() add(@Body() order: any) {
      return show(order);
    }
  }
  const controllers = [{ name: 'Orders', methods: { add: methods.order } }];
  return withApp(
    { controllers: [Orders], options: { types: { ...types, controllers } } },
    async (app) => {
      expect(await outcome(app, 'orders/add', { id: 1, at: EPOCH })).toEqual({
        id: 1,
        at: 'Date 0',
      });
      expect(await outcome(app, 'orders/add')).toBe('id:isDefined');
    },
  );
});

it('binds minified and wrapped methods that have no metadata', () => {
  const source = `
    const wrap = (_, __, d) => { const inner = d.value; d.value = function (...all) { return inner.apply(this, all); }; };
    @kit.RpcController() class Bare {
      @kit.RpcMethod() small(role, query, limit = 10) { return [role, query, limit]; }
      @kit.RpcMethod() @wrap wrapped(role, query, limit = 10) { return [role, query, limit]; }
    }
    give(Bare);`;
  const tsconfigRaw = { compilerOptions: { experimentalDecorators: true } };
  const { code } = transformSync(source, { loader: 'ts', minify: true, tsconfigRaw });
  let Bare: any;
  compileFunction(code, ['kit', 'give'])(kit, (type: unknown) => (Bare = type));
  const controllers = [
    { name: 'Bare', type: () => Bare, methods: { small: methods.find, wrapped: methods.find } },
  ];
  return withApp(
    { providers: [Bare], options: { types: { ...types, controllers } } },
    async (app) => {
      for (const name of ['small', 'wrapped']) {
        expect(await outcome(app, name, { role: 'admin', q: 'a' })).toEqual(['admin', 'a', 10]);
        expect(await outcome(app, name, { role: 'admin', limit: 'a' })).toBe('limit:isNumber');
      }
    },
  );
});

describe('a file that is out of date', () => {
  const having = (changed: object) => ({
    controllers: [{ name: 'Shop', type: () => Shop, methods: { ...methods, ...changed } }],
  });
  it.each<[string, object]>([
    ['unknown format 2', { format: 2 }],
    ['lacks this controller', { controllers: [] }],
    ['Old, which is gone', { controllers: [{ name: 'Old', type: () => undefined, methods: {} }] }],
    ['Shop.user: "types" lacks this method', having({ user: undefined })],
    ['Shop.old: "types" has this method', having({ old: methods.user })],
    ['it has 3 parameters, but 1', having({ find: methods.order })],
    ['it has 1 parameters, but 3', having({ order: methods.find })],
    ['named "order", but "shape"', having({ order: methods.draw })],
  ])('stops the boot: %s', async (cause, changed) => {
    const message = await bootError(setup({ types: { ...types, ...changed } }));
    expect(message).toContain(cause);
    expect(message).toContain('nest-rpc types');
  });

  it('need not have the methods of installed packages, or those added at run time', () => {
    class Packaged {
      ping() {
        return 'pong';
      }
    }
    const inPackage = compileFunction('return kit.RpcMethod();', ['kit'], {
      filename: '/app/node_modules/health/index.js',
    });
    const descriptor = Object.getOwnPropertyDescriptor(Packaged.prototype, 'ping');
    inPackage(kit)(Packaged.prototype, 'ping', descriptor);
    RpcController()(Packaged);
    return withApp({ ...setup(), providers: [Shop, Packaged] }, async (app) => {
      app.server.add('late', () => 'here');
      expect([await outcome(app, 'ping'), await outcome(app, 'late')]).toEqual(['pong', 'here']);
    });
  });
});
