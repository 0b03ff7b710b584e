// An app on the built package, with a method for each kind of validation. It tells its parent its port.
require('reflect-metadata');
const { setTimeout: delay } = require('node:timers/promises');
const { UsePipes, ValidationPipe } = require('@nestjs/common');
const { NestFactory } = require('@nestjs/core');
const { Expose, Type } = require('class-transformer');
const { IsArray, IsInt, ValidateNested } = require('class-validator');
const { JsonRpcModule, RpcController, RpcMethod, jsonRpc } = require('nestjs-jsonrpc-kit');
const { wsServer } = require('nestjs-jsonrpc-kit/ws');
const { xmlRpc } = require('nestjs-jsonrpc-kit/xml-rpc');
const v = require('valibot');
const { z } = require('zod');
const { z: z3 } = require('zod/v3');

function listDto(onItem = [], onList = []) {
  class Item {}
  for (const key of ['a', 'b']) Reflect.decorate([IsInt(), ...onItem], Item.prototype, key);
  class List {}
  const rules = [IsArray(), ValidateNested({ each: true }), Type(() => Item), ...onList];
  Reflect.decorate(rules, List.prototype, 'items');
  return List;
}

class Methods {}
function method(name, { type = Object, params, pipe, waitMs = 50 }) {
  // It holds its params for a moment, as a method that waits for a database does.
  const value = ({ items }) => delay(waitMs).then(() => items.length ?? 0);
  const descriptor = { value, writable: true, configurable: true };
  Object.defineProperty(Methods.prototype, name, descriptor);
  Reflect.defineMetadata('design:paramtypes', [type], Methods.prototype, name);
  const decorators = [RpcMethod(name, params ? { params } : {}), ...(pipe ? [UsePipes(pipe)] : [])];
  Reflect.decorate(decorators, Methods.prototype, name, descriptor);
}

const zodList = (zod, item) => zod.object({ items: zod.array(item) });
const item = { type: 'object', required: ['a', 'b'], properties: { a: { default: 1 }, b: {} } };
method('plain', {});
method('hold', { waitMs: 25_000 });
method('dto', { type: listDto() });
method('exposed', { type: listDto([Expose()]) });
method('library', { type: listDto([], [ValidateNested()]) });
method('subclass', { type: listDto(), pipe: new (class extends ValidationPipe {})() });
method('zod', { params: zodList(z, z.object({ a: z.number(), b: z.number() })) });
method('zodChecks', { params: zodList(z, z.number().min(5)) });
method('zod3', { params: zodList(z3, z3.object({ a: z3.number(), b: z3.number() })) });
method('valibot', { params: zodList(v, v.object({ a: v.number(), b: v.number() })) });
method('ajv', {
  params: { type: 'object', properties: { items: { type: 'array', items: item } } },
});
RpcController()(Methods);

async function main() {
  const rpc = JsonRpcModule.forRoot({ codecs: [jsonRpc(), xmlRpc()], transports: [wsServer()] });
  const root = { module: class App {}, imports: [rpc], providers: [Methods] };
  const app = await NestFactory.create(root, { logger: false, abortOnError: false });
  await app.listen(0, '127.0.0.1');
  process.on('disconnect', () => process.exit());
  process.send(app.getHttpServer().address().port);
}
void main();
