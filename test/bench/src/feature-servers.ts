// The contenders for streams and for MCP.
import { toNodeHandler } from '@modelcontextprotocol/node';
import { createMcpHandler, McpServer } from '@modelcontextprotocol/server';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { initTRPC, tracked as trpcTracked } from '@trpc/server';
import { createHTTPServer } from '@trpc/server/adapters/standalone';
import { IsNumber } from 'class-validator';
import {
  JsonRpcModule,
  RpcController,
  RpcMethod,
  RpcSubscription,
  tracked,
} from 'nestjs-jsonrpc-kit';
import { mcpServer } from 'nestjs-jsonrpc-kit/mcp';
import http from 'node:http';
import { z } from 'zod';
import { listen } from './http-servers.js';
import { AddDto } from './workload.js';

export const EVENTS = 20_000;

async function* flood(track: (id: string, value: unknown) => unknown) {
  for (let id = 0; id < EVENTS; id++) yield track(String(id), { symbol: 'PEN', price: id });
}

async function* idle() {
  yield 'open';
  await new Promise(() => undefined);
}

class Sum {
  @IsNumber() sum!: number;
}

@RpcController()
class FeatureRpc {
  @RpcSubscription() flood() {
    return flood(tracked);
  }
  @RpcSubscription() idle() {
    return idle();
  }
  @RpcMethod('math/add', { result: Sum }) async add({ a, b }: AddDto) {
    return { sum: a + b };
  }
}

async function ours(Adapter: any) {
  const transports = [mcpServer({ name: 'bench', version: '1', tools: ['math/add'] })];
  const root = {
    module: class Root {},
    imports: [JsonRpcModule.forRoot({ transports })],
    providers: [FeatureRpc],
  };
  const app = await NestFactory.create(root, new Adapter(), { logger: false });
  await app.listen(0, '127.0.0.1');
  return app.getHttpServer().address().port as number;
}

export const streamServers: Record<string, () => Promise<number>> = {
  'tRPC on node:http'() {
    const { router, procedure } = initTRPC.create();
    const routes = {
      flood: procedure.subscription(() => flood(trpcTracked)),
      idle: procedure.subscription(idle),
    };
    return listen(createHTTPServer({ router: router(routes) }));
  },
  'ours, streams on Fastify': () => ours(FastifyAdapter),
  'ours, streams on Express': () => ours(ExpressAdapter),
};

export const mcpServers: Record<string, () => Promise<number>> = {
  'The official SDK on node:http'() {
    const schemas = {
      inputSchema: z.strictObject({ a: z.number(), b: z.number() }),
      outputSchema: z.object({ sum: z.number() }),
    };
    const handler = createMcpHandler(() => {
      const server = new McpServer({ name: 'bench', version: '1' });
      server.registerTool('math_add', schemas, async ({ a, b }) => ({
        content: [{ type: 'text', text: JSON.stringify({ sum: a + b }) }],
        structuredContent: { sum: a + b },
      }));
      return server;
    });
    return listen(http.createServer(toNodeHandler(handler)));
  },
  'ours, MCP on Fastify': () => ours(FastifyAdapter),
  'ours, MCP on Express': () => ours(ExpressAdapter),
};
