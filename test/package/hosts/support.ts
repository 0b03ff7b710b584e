import 'reflect-metadata';
import { INestApplication, Module, ModuleMetadata } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { JsonRpcModule, JsonRpcOptions } from 'nestjs-jsonrpc-kit';

export const platforms = ['express', 'fastify'];

export interface Setup extends ModuleMetadata {
  platform?: string;
  options?: JsonRpcOptions;
}

/** Runs a test against a real app on a free loopback port. */
export async function withApp(
  { platform, options, ...metadata }: Setup,
  test: (origin: string, app: INestApplication) => Promise<unknown>,
) {
  @Module({ ...metadata, imports: [JsonRpcModule.forRoot(options)] })
  class AppModule {}
  const adapter = platform === 'fastify' ? new FastifyAdapter() : new ExpressAdapter();
  const app = await NestFactory.create(AppModule, adapter, { logger: false, abortOnError: false });
  try {
    await app.listen(0, '127.0.0.1');
    await test(await app.getUrl(), app);
  } finally {
    app.getHttpServer().closeAllConnections();
    await app.close();
  }
}

export async function post(url: string, body: unknown, headers = {}) {
  const response = await fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
    body: JSON.stringify(body),
  });
  return response.json();
}

/** Resolves with the result, or with the code of the error. */
export async function call(origin: string, method: string, params?: unknown, headers = {}) {
  const reply = await post(`${origin}/rpc`, { jsonrpc: '2.0', method, params, id: 1 }, headers);
  return reply.error?.code ?? reply.result;
}
