// Each contender of the HTTP benchmark. They do the same work, and only their validation differs.
import { Body, Controller, HttpCode, Post, ValidationPipe } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import jayson from 'jayson';
import { JSONRPCServer } from 'json-rpc-2.0';
import { once } from 'node:events';
import http from 'node:http';
import { JsonRpcModule } from 'nestjs-jsonrpc-kit';
import { httpServer } from 'nestjs-jsonrpc-kit/http';
import { BenchRpc } from './rpc-app.js';
import { add, AddDto, createOrder, OrderDto, withZod } from './workload.js';

@Controller()
class RestController {
  @Post('math/add') @HttpCode(200) add(@Body() dto: AddDto) {
    return add(dto);
  }
  @Post('orders/create') @HttpCode(200) create(@Body() dto: OrderDto) {
    return createOrder(dto);
  }
}

async function nest(platform: 'Express' | 'Fastify' | 'own', { rest = false } = {}) {
  const own = httpServer({ port: 0 });
  const rpc = JsonRpcModule.forRoot(platform === 'own' ? { path: false, transports: [own] } : {});
  const root = {
    module: class Root {},
    ...(rest ? { controllers: [RestController] } : { imports: [rpc], providers: [BenchRpc] }),
  };
  const app = await NestFactory.create(
    root,
    platform === 'Fastify' ? new FastifyAdapter() : new ExpressAdapter(),
    { logger: false },
  );
  if (rest)
    app.useGlobalPipes(
      new ValidationPipe({ transform: true, whitelist: true, forbidNonWhitelisted: true }),
    );
  await app.listen(0, '127.0.0.1');
  return (platform === 'own' ? own : app.getHttpServer()).address().port as number;
}

export async function listen(server: http.Server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return (server.address() as any).port as number;
}

export function onNodeHttp(answer: (message: any, request: any) => unknown, defersWrites = false) {
  return listen(
    http.createServer((request, response) => {
      const chunks: Buffer[] = [];
      request.on('data', (chunk) => chunks.push(chunk));
      request.on('end', async () => {
        const body = JSON.stringify(
          await answer(JSON.parse(Buffer.concat(chunks).toString()), request),
        );
        const write = () =>
          response
            .writeHead(200, {
              'content-type': 'application/json',
              'content-length': Buffer.byteLength(body),
            })
            .end(body);
        if (defersWrites) setImmediate(write);
        else write();
      });
    }),
  );
}

const unchecked = (message: any): unknown =>
  Array.isArray(message)
    ? message.map(unchecked)
    : {
        jsonrpc: '2.0',
        result: (message.method === 'math/add' ? add : createOrder)(message.params),
        id: message.id,
      };

function jsonRpc2(defersWrites: boolean) {
  const server = new JSONRPCServer();
  for (const [name, run] of Object.entries(withZod)) server.addMethod(name, run);
  return onNodeHttp((message) => server.receive(message), defersWrites);
}

/** Starts a contender, and resolves with its port. */
export const httpServers: Record<string, () => Promise<number>> = {
  'node:http, no checks, deferred writes': () => onNodeHttp(unchecked, true),
  'jayson with zod': () => {
    const methods = Object.entries(withZod).map(([name, run]) => [
      name,
      (params: unknown, done: any) => done(null, run(params)),
    ]);
    return listen(new jayson.Server(Object.fromEntries(methods)).http());
  },
  'json-rpc-2.0 with zod': () => jsonRpc2(false),
  // Not as its documentation shows it, but with our way of writing replies.
  'json-rpc-2.0 with zod, deferred writes': () => jsonRpc2(true),
  'ours, httpServer()': () => nest('own'),
  ...Object.fromEntries(
    (['Fastify', 'Express'] as const).flatMap((platform) => [
      [`ours, ${platform}`, () => nest(platform)],
      [`REST, ${platform}`, () => nest(platform, { rest: true })],
    ]),
  ),
};
