import { NestFactory } from '@nestjs/core';
import { AppModule } from './app.module.js';

const port = process.env.PORT || '3000';
if (!/^\d+$/.test(port) || Number(port) > 65535) {
  console.error(`PORT must be a number from 0 to 65535, not ${JSON.stringify(port)}.`);
  process.exit(1);
}

const app = await NestFactory.create(AppModule);
app.enableShutdownHooks();
await app.listen(Number(port), '127.0.0.1');

const call = JSON.stringify({ jsonrpc: '2.0', method: 'math/add', params: { a: 2, b: 3 }, id: 1 });
// cmd.exe has no single quotes.
const body = process.platform === 'win32' ? JSON.stringify(call) : `'${call}'`;
const url = `${await app.getUrl()}/rpc`;
console.log(`\nTry it:\n  curl ${url} -H "content-type: application/json" -d ${body}\n`);
console.log(`Or in a browser: ${url}/docs\n`);
