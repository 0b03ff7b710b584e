// An app on the built package, with a method for each kind of validation. It tells its parent its ports.
require('reflect-metadata');
const { setTimeout: delay } = require('node:timers/promises');
const { BadRequestException, ParseArrayPipe, UsePipes, ValidationPipe } = require('@nestjs/common');
const { NestFactory } = require('@nestjs/core');
const { type: ark } = require('arktype');
const { Expose, Transform, Type } = require('class-transformer');
const { IsArray, IsInt, IsOptional, ValidateBy, ValidateNested } = require('class-validator');
const {
  JsonRpcModule,
  RpcController,
  RpcMethod,
  RpcParam,
  jsonRpc,
} = require('nestjs-jsonrpc-kit');
const { wsServer } = require('nestjs-jsonrpc-kit/ws');
const { xmlRpc } = require('nestjs-jsonrpc-kit/xml-rpc');
const { ZodValidationPipe } = require('nestjs-zod');
const v = require('valibot');
const { z } = require('zod');
const { z: z3 } = require('zod/v3');

function listDto(onItem = [], onList = []) {
  class Item {}
  for (const key of ['a', 'b']) Reflect.decorate([IsInt(), ...onItem], Item.prototype, key);
  return flatDto(
    ValidateNested({ each: true }),
    Type(() => Item),
    ...onList,
  );
}

function flatDto(...rules) {
  class List {}
  Reflect.decorate([IsArray(), ...rules], List.prototype, 'items');
  return List;
}

class Subclass extends ValidationPipe {}

class SchemaPipe {
  constructor(schema) {
    this.schema = schema;
  }
  transform(value) {
    const { success, data } = this.schema.safeParse(value);
    if (!success) throw new BadRequestException();
    return data;
  }
}

const rows = () => Array.from({ length: 10_000 }, (_, id) => ({ id, name: `Row ${id}` }));
const lookUp = () => delay(20, true);
const LookedUp = (options) =>
  ValidateBy({ name: 'known', validator: { validate: lookUp } }, options);

class Methods {}
function method(
  name,
  { type = Object, params, param, pipe, waitMs = 50, answer = ({ items }) => items.length ?? 0 },
) {
  // It holds its params for a moment, as a method that waits for a database does.
  const value = (given) => delay(waitMs).then(() => answer(given));
  const descriptor = { value, writable: true, configurable: true };
  Object.defineProperty(Methods.prototype, name, descriptor);
  Reflect.defineMetadata('design:paramtypes', [type], Methods.prototype, name);
  if (param) RpcParam('items', param)(Methods.prototype, name, 0);
  const decorators = [RpcMethod(name, params ? { params } : {}), ...(pipe ? [UsePipes(pipe)] : [])];
  Reflect.decorate(decorators, Methods.prototype, name, descriptor);
}

const zodList = (zod, item) => zod.object({ items: zod.array(item) });
const jsonList = (rules) => ({
  type: 'object',
  properties: { items: { type: 'array', ...rules } },
});
const item = { type: 'object', required: ['a', 'b'], properties: { a: { default: 1 }, b: {} } };
method('plain', {});
method('hold', { waitMs: 25_000 });
method('rows', { waitMs: 1, answer: rows });
method('text', { waitMs: 1, answer: () => 'é'.padEnd(1_000_000) });
method('slow', { waitMs: 2000 });
method('throws', {
  waitMs: 1,
  answer: () => Promise.reject(Object.assign(new Error(), { rows: rows() })),
});
method('dto', { type: listDto() });
method('exposed', { type: listDto([Expose()], [Expose()]) });
method('flatExposed', { type: flatDto(Expose()) });
method('flatStock', { type: flatDto(), pipe: new ValidationPipe() });
method('flatWhitelist', { type: flatDto(), pipe: new ValidationPipe({ whitelist: true }) });
method('flatTransform', {
  type: flatDto(Transform(({ value }) => value)),
  pipe: new ValidationPipe({ whitelist: true }),
});
method('flatSubclass', { type: flatDto(), pipe: new Subclass({ whitelist: true }) });
method('dtoAsync', { type: listDto([LookedUp()]) });
method('eachAsync', { type: flatDto(LookedUp({ each: true })) });
method('library', { type: listDto([], [ValidateNested()]) });
method('subclass', { type: listDto(), pipe: new Subclass() });
method('zod', { params: zodList(z, z.object({ a: z.number(), b: z.number() })) });
method('zodChecks', { params: zodList(z, z.number().min(5)) });
method('zod3', { params: zodList(z3, z3.object({ a: z3.number(), b: z3.number() })) });
method('valibot', { params: zodList(v, v.object({ a: v.number(), b: v.number() })) });
method('zodAsync', { params: zodList(z, z.any().refine(lookUp)) });
method('zod3Async', { params: zodList(z3, z3.any().refine(lookUp)) });
method('zodTransform', { params: zodList(z, z.any().transform(lookUp)) });
method('zodMixed', {
  params: zodList(z, z.object({ a: z.any().refine(lookUp), b: z.array(z.string()) })),
});
method('zodJson', { params: z.object({ items: z.json() }) });
method('zod3Lazy', { params: z3.lazy(() => zodList(z3, z3.object({ a: z3.number() }))) });
method('zod3Points', { params: zodList(z3, z3.array(z3.number())) });
method('valibotAsync', {
  params: v.objectAsync({ items: v.arrayAsync(v.pipeAsync(v.any(), v.checkAsync(lookUp))) }),
});
method('nestjsZod', { pipe: new ZodValidationPipe(zodList(z, z.object({ a: z.number() }))) });
method('ownPipe', { pipe: new SchemaPipe(zodList(z, z.object({ a: z.number() }))) });
method('arktype', { params: ark({ items: ark({ a: 'number', b: 'number' }).array() }) });
method('arktypeEcho', {
  params: ark({
    unit: ark('string').pipe((unit) => unit.toUpperCase()),
    items: ark({ a: ark('number').pipe((a) => a + 1), b: 'number = 5' })
      .array()
      .atLeastLength(30_000),
  }),
  answer: (params) => params,
});
method('ajv', { params: jsonList({ items: item }) });
method('ajvDefault', { params: jsonList({ default: [] }) });
method('ajvContains', { params: jsonList({ contains: { type: 'string' } }) });
method('ajvUnique', { params: jsonList({ uniqueItems: true }) });
class Note {}
IsOptional()(Note.prototype, 'text');
const listOf = (options) => ({ type: Array, param: options, answer: (items) => items.length });
method('listOfDtos', { ...listOf({ type: [Note] }), pipe: new Subclass({ transform: true }) });
method('parseArray', listOf(new ParseArrayPipe({ items: Note })));
RpcController()(Methods);

// In an app of its own, since `types` must describe every method.
class Typed {
  typed(items) {
    return items.length;
  }
}
Reflect.defineMetadata('design:paramtypes', [Array], Typed.prototype, 'typed');
RpcMethod()(Typed.prototype, 'typed', Object.getOwnPropertyDescriptor(Typed.prototype, 'typed'));
Reflect.decorate([RpcController(), UsePipes(new ValidationPipe({ whitelist: true }))], Typed);
const objects = { type: 'array', items: { type: 'object', properties: { a: {} } } };
const typed = { parameters: [{ name: 'items', schema: objects }] };
const controllers = [{ name: 'Typed', methods: { typed } }];
const types = { format: 1, definitions: {}, classes: {}, controllers };

async function listen(provider, options) {
  const imports = [JsonRpcModule.forRoot(options)];
  const root = { module: class App {}, imports, providers: [provider] };
  const app = await NestFactory.create(root, { logger: false, abortOnError: false });
  await app.listen(0, '127.0.0.1');
  return app.getHttpServer().address().port;
}

async function main() {
  const port = await listen(Methods, { codecs: [jsonRpc(), xmlRpc()], transports: [wsServer()] });
  const typedPort = await listen(Typed, { types });
  process.on('disconnect', () => process.exit());
  process.send({ port, typedPort });
}
void main();
