// A worker process. It appends each notification that it has run to a file.
import { appendFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { NestFactory } from '@nestjs/core';
import { JsonRpcModule, RpcServer } from 'nestjs-jsonrpc-kit';
import { amqpServer } from 'nestjs-jsonrpc-kit/amqp';

const [url, queue, journal] = process.argv.slice(2);

class Methods {
  constructor(server) {
    server.add('double', ([n]) => sleep(2, n * 2));
    server.add('slow', () => sleep(300, 'slow'));
    server.add('note', ([n]) => appendFileSync(journal, `${n}\n`));
    server.add('poison', () => sleep(50).then(() => process.kill(process.pid, 'SIGKILL')));
  }
}

const rpc = JsonRpcModule.forRoot({
  transports: [amqpServer({ url, queue, maxDeliveries: 3, reconnectDelayMs: 200 })],
});
const providers = [
  { provide: Methods, inject: [RpcServer], useFactory: (server) => new Methods(server) },
];
await NestFactory.createApplicationContext(
  { module: class Root {}, imports: [rpc], providers },
  { logger: false },
);
process.on('disconnect', () => process.exit()).send('ready');
