// A server on standard input and output, in a bare application context.
import { NestFactory } from '@nestjs/core';
import { JsonRpcModule, RpcServer } from 'nestjs-jsonrpc-kit';
import { stdioServer } from 'nestjs-jsonrpc-kit/stdio';

const transports = [stdioServer({ framing: process.argv[2], onEnd: () => void app.close() })];
const app = await NestFactory.createApplicationContext(
  { module: class Root {}, imports: [JsonRpcModule.forRoot({ transports })] },
  process.env.QUIET ? { logger: false } : {},
);
const server = app.get(RpcServer);
server.add('echo', (params) => (console.log('a log line'), params));
server.add('hold', () => new Promise(() => {}));
server.add('pid', () => process.pid);
server.add('crash', () => process.exit(3));
