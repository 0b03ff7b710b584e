// One node of a service. It prints its ports, and then the number of each call that it runs.
const { writeSync } = require('node:fs');
const { setTimeout: sleep } = require('node:timers/promises');
const { NestFactory } = require('@nestjs/core');
const { JsonRpcModule, RpcController, RpcMethod } = require('nestjs-jsonrpc-kit');

const [platform, ...ways] = process.argv.slice(2);

class Methods {
  charge(number) {
    writeSync(1, `${number}\n`);
    // Most calls end at once, which leaves a shutdown nothing to wait for.
    return number % 50 === 0 ? sleep(2, number) : number;
  }
}
const charge = Object.getOwnPropertyDescriptor(Methods.prototype, 'charge');
Reflect.defineMetadata('design:paramtypes', [Number], Methods.prototype, 'charge');
RpcMethod()(Methods.prototype, 'charge', charge);
RpcController()(Methods);

const TRANSPORTS = {
  http: () => undefined,
  httpServer: () => require('nestjs-jsonrpc-kit/http').httpServer({ port: 0 }),
  ws: () => require('nestjs-jsonrpc-kit/ws').wsServer(),
  wsServer: () => require('nestjs-jsonrpc-kit/ws').wsServer({ port: 0 }),
  tcp: () => require('nestjs-jsonrpc-kit/tcp').tcpServer({ port: 0 }),
};

function adapter() {
  return platform === 'fastify'
    ? new (require('@nestjs/platform-fastify').FastifyAdapter)()
    : new (require('@nestjs/platform-express').ExpressAdapter)();
}

async function main() {
  const transports = ways.map((way) => TRANSPORTS[way]());
  const imports = [JsonRpcModule.forRoot({ transports: transports.filter(Boolean) })];
  const root = { module: class App {}, imports, providers: [Methods] };
  const options = { logger: ['error'] };
  const app =
    platform === 'none'
      ? await NestFactory.createApplicationContext(root, options)
      : await NestFactory.create(root, adapter(), options);
  app.enableShutdownHooks();
  await app.listen?.(0, '127.0.0.1');
  const ports = transports.map((transport) => (transport ?? app.getHttpServer()).address().port);
  writeSync(1, `${JSON.stringify(ports)}\n`);
}

// It must not outlive a test that has failed.
process.stdin.on('end', () => process.exit(1)).resume();
main();
