// The peers of the guarded benchmark, each as its documentation shows it.
import { ORPCError, os } from '@orpc/server';
import { RPCHandler } from '@orpc/server/node';
import { BatchHandlerPlugin } from '@orpc/server/plugins';
import { initTRPC, TRPCError } from '@trpc/server';
import { createHTTPServer } from '@trpc/server/adapters/standalone';
import { createJSONRPCErrorResponse, JSONRPCServer } from 'json-rpc-2.0';
import http from 'node:http';
import { guardedApp, ours, rest } from './guarded-nest.js';
import { contract, listUsers, record, sum, userFor } from './guarded-workload.js';
import { listen, onNodeHttp } from './http-servers.js';

const { add, list } = contract;

function jsonRpc2(defersWrites: boolean) {
  const server = new JSONRPCServer<any>();
  const roles = { 'math/add': 'staff', 'users/list': 'staff' };
  server.applyMiddleware(
    async (next, request, { headers }) => {
      const user = userFor(headers.authorization, roles[request.method]);
      if (!user) return createJSONRPCErrorResponse(request.id, -32003, 'Forbidden');
      return next(request, { headers, user });
    },
    async (next, request, context) => {
      const startedAt = performance.now();
      const response = await next(request, context);
      record(startedAt);
      return response;
    },
  );
  server.addMethod('math/add', async (params) =>
    add.output.parse(await sum(add.input.parse(params))),
  );
  server.addMethod('users/list', async (params) =>
    list.output.parse(await listUsers(list.input.parse(params))),
  );
  return onNodeHttp((message, { headers }) => server.receive(message, { headers }), defersWrites);
}

function trpc() {
  const t = initTRPC.context<any>().meta<any>().create();
  const procedure = t.procedure
    .meta({ role: 'staff' })
    .use(({ ctx, meta, next }) => {
      const user = userFor(ctx.headers.authorization, meta.role);
      if (!user) throw new TRPCError({ code: 'FORBIDDEN' });
      return next({ ctx: { user } });
    })
    .use(async ({ next }) => {
      const startedAt = performance.now();
      const result = await next();
      record(startedAt);
      return result;
    });
  const mutation = (schemas: any, run: any) =>
    procedure
      .input(schemas.input)
      .output(schemas.output)
      .mutation(({ input }) => run(input));
  const router = t.router({
    math: { add: mutation(add, sum) },
    users: { list: mutation(list, listUsers) },
  });
  return listen(
    createHTTPServer({ router, createContext: ({ req }) => ({ headers: req.headers }) }),
  );
}

function orpc() {
  const base = os
    .$context<any>()
    .$meta({ role: 'staff' })
    .use(({ context, procedure, next }) => {
      const user = userFor(context.headers.authorization, procedure['~orpc'].meta.role);
      if (!user) throw new ORPCError('FORBIDDEN');
      return next({ context: { user } });
    })
    .use(async ({ next }) => {
      const startedAt = performance.now();
      const result = await next();
      record(startedAt);
      return result;
    });
  const procedure = (schemas: any, run: any) =>
    base
      .input(schemas.input)
      .output(schemas.output)
      .handler(({ input }) => run(input));
  const handler = new RPCHandler(
    { math: { add: procedure(add, sum) }, users: { list: procedure(list, listUsers) } },
    { plugins: [new BatchHandlerPlugin({ maxSize: 50 })] },
  );
  return listen(
    http.createServer((request, response) =>
      handler.handle(request, response, { context: { headers: request.headers } }),
    ),
  );
}

async function nestia() {
  const { nestiaController } = await import('./nestia.cjs');
  return guardedApp('Fastify', { controllers: [nestiaController({ sum, listUsers })] }, false);
}

/** Starts a contender, and resolves with its port. */
export const guardedServers: Record<string, () => Promise<number>> = {
  'json-rpc-2.0': () => jsonRpc2(false),
  'json-rpc-2.0, deferred writes': () => jsonRpc2(true),
  tRPC: trpc,
  oRPC: orpc,
  'Nestia on Fastify': nestia,
  'REST on Fastify': rest,
  'ours on httpServer()': () => ours('own'),
  'ours on Fastify': () => ours('Fastify'),
  'ours on Express': () => ours('Express'),
};
