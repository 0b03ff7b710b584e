// The built package behind TCP, WebSocket, HTTP and MCP. It answers each message of its parent with its memory.
import { NestFactory } from '@nestjs/core';
import { JsonRpcModule, RpcController, RpcMethod, RpcServer } from 'nestjs-jsonrpc-kit';
import { mcpServer } from 'nestjs-jsonrpc-kit/mcp';
import { tcpServer } from 'nestjs-jsonrpc-kit/tcp';
import { wsServer } from 'nestjs-jsonrpc-kit/ws';
import { mock } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';

// Only the parent's looks move the stall checks, so a reader that the machine holds up is not dropped.
mock.timers.enable({ apis: ['setInterval'] });
const MS_PER_LOOK = 200;

const SIZE = 1e6;
const shared = 'x'.repeat(SIZE);
let started = 0;
let waiting = [];
let isWarm = false;

class Methods {
  async fresh() {
    started++;
    await sleep(5);
    return Buffer.alloc(SIZE, 'y').toString();
  }
  async shared() {
    started++;
    await sleep(5);
    return shared;
  }
  /** Its first answer comes long after all its calls could have started. */
  async slow() {
    started++;
    if (!isWarm) await sleep(1500);
    isWarm = true;
    return shared;
  }
  /** No size shows before 256 calls have started, and then all of them end in one turn. */
  async together() {
    started++;
    await new Promise((resolve) => {
      if (waiting.push(resolve) < 256) return;
      for (const release of waiting) release();
      waiting = [];
    });
    return shared;
  }
}
for (const name of ['fresh', 'shared', 'slow', 'together']) {
  const { prototype } = Methods;
  Reflect.defineMetadata('design:paramtypes', [], prototype, name);
  RpcMethod()(prototype, name, Object.getOwnPropertyDescriptor(prototype, name));
}
RpcController()(Methods);

const transports = { tcp: tcpServer({ port: 0 }), ws: wsServer({ port: 0 }) };
const mcp = mcpServer({ name: 'test', version: '1', tools: ['fresh'] });
const options = {
  transports: [...Object.values(transports), mcp],
  limits: JSON.parse(process.argv[2]),
};
const app = await NestFactory.create(
  { module: class App {}, imports: [JsonRpcModule.forRoot(options)], providers: [Methods] },
  { logger: ['error'] },
);
await app.listen(0, '127.0.0.1');

function usedBytes() {
  // The second collection waits for the first to free its buffers.
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}

const idle = usedBytes();
process.on('disconnect', () => process.exit());
process.on('message', () => {
  mock.timers.tick(MS_PER_LOOK);
  let connections = 0;
  app.get(RpcServer).broadcast('count', [], () => void connections++);
  process.send({ started, connections, pinnedMb: (usedBytes() - idle) / 1e6 });
});
process.send({
  tcp: transports.tcp.address().port,
  ws: transports.ws.address().port,
  http: app.getHttpServer().address().port,
});
