import { Controller, Get } from '@nestjs/common';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import { apiKey, auth } from 'nestjs-jsonrpc-kit/auth';
import { docs } from 'nestjs-jsonrpc-kit/docs';
import { useApp, withApp } from '../support/app';
import { httpServers } from '../support/http-servers';
import { inNode } from '../support/in-node';
import { HOSTILE, ShopRpc } from './shop';

@RpcController('admin', { endpoints: ['admin'] })
class AdminRpc {
  @RpcMethod() purge() {}
}

const info = { title: 'Shop', version: '1.0.0' };
const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });
const keys = apiKey({ keys: { secret: { id: 1 } } });

const validateOpenApi = (document: object) =>
  inNode(
    `const validator = new (await import('@seriousme/openapi-schema-validator')).Validator();
    return { ...(await validator.validate(input)), version: validator.version };`,
    document,
  );

// Not `parseOpenRPCDocument`: it never returns from an array of a recursive type.
const validateOpenRpc = (document: object) =>
  inNode(`return require('@open-rpc/schema-utils-js').validateOpenRPCDocument(input);`, document);

/** Reads the body too: a large one that is left unread holds its socket open. */
async function statusOf(url: string, init?: RequestInit) {
  const response = await fetch(url, init);
  await response.arrayBuffer();
  return response.status;
}

describe.each(httpServers)('documents on %s', (_, serve) => {
  const middleware = [auth({ strategies: [keys], protect: ['orders/*'] })];
  const transform = (document: any, format: string) => void (document.info.description = format);
  const app = useApp(() =>
    serve({
      providers: [ShopRpc, AdminRpc],
      options: { middleware, docs: docs({ ...info, transform }), endpoints: { admin: {} } },
    }),
  );
  const get = async (path: string): Promise<any> => (await fetch(`${app.url}/${path}`)).json();

  it('has one valid OpenRPC document, by call and by GET, of this endpoint alone', async () => {
    const document = await get('openrpc.json');
    expect((await app.call('rpc.discover')).result).toEqual(document);
    expect([await validateOpenRpc(document), document.info.description]).toEqual([true, 'openrpc']);
    expect(document.methods.map(({ name }: any) => name)).toEqual([
      'clock/ticks',
      'math/add',
      'math/sum',
      'orders/create@1',
      'orders/create@2',
      'trees/plant',
    ]);
    await expect(app.server.endpoint('admin').call('rpc.discover')).rejects.toMatchObject({
      code: -32601,
    });
  });

  it('describes one method, with the types that it needs', async () => {
    expect((await app.call('rpc.describe', ['orders.place'])).result).toEqual({
      name: 'orders/create@2',
      summary: 'Places <b>it</b>',
      description: HOSTILE,
      tags: [{ name: 'orders' }],
      paramStructure: 'either',
      params: [
        { name: 'email', required: true, schema: { type: 'string', 'x-format': 'email' } },
        {
          name: 'items',
          required: true,
          schema: { type: 'array', minItems: 1, items: ref('Item') },
        },
      ],
      result: { name: 'result', schema: ref('Item2') },
      errors: [{ code: 1001, message: 'Out of stock' }],
      'x-owner': 'sales',
      'x-aliases': ['orders/place@2', 'orders/create', 'orders/place'],
      'x-security': [['X-API-Key']],
      components: {
        schemas: {
          Item: {
            type: 'object',
            required: ['name'],
            additionalProperties: false,
            properties: {
              name: { type: 'string', description: HOSTILE, examples: ['pencil'] },
              qty: { type: 'integer', minimum: 1, default: 1 },
              size: { anyOf: [expect.objectContaining({ enum: [0, 1] }), { type: 'null' }] },
              parts: { type: ['array', 'null'], items: ref('Item') },
            },
          },
          Item2: {
            type: 'object',
            required: ['id'],
            properties: {
              id: { type: 'string' },
              history: { type: 'array', items: { type: 'string', format: 'date-time' } },
            },
          },
        },
      },
    });
    expect((await app.call('rpc.describe', { type: 'Item2' })).result.schema.required).toEqual([
      'id',
    ]);
    for (const name of ['admin/purge', 'constructor'])
      expect((await app.call('rpc.describe', [name])).error.code).toBe(-32602);
  });

  it('stays current after add and remove', async () => {
    app.server.add('extra', () => 1);
    expect(JSON.stringify(await get('openapi.json'))).toContain('/rpc/extra');
    app.server.remove('extra');
    expect(JSON.stringify(await get('openrpc.json'))).not.toContain('extra');
  });

  it('has a valid OpenAPI document, whose example requests work at their paths', async () => {
    const document = await get('openapi.json');
    expect(await validateOpenApi(document)).toEqual({ valid: true, version: '3.1' });
    expect([
      document.info.description,
      document.paths['/rpc/orders/create@2'].post.security,
      document.paths['/rpc/math/add'].post.security,
    ]).toEqual(['openapi', [{ 'X-API-Key': [] }], undefined]);
    const codes = [];
    for (const [path, { post }] of Object.entries<any>(document.paths)) {
      codes.push(
        (
          await app.post(
            post.requestBody.content['application/json'].example,
            { 'x-api-key': 'secret' },
            path,
          )
        ).body.error?.code ?? 'ok',
      );
    }
    expect(codes).toEqual([-32600, 'ok', 'ok', 'ok', 'ok', 'ok']);
  });

  it("serves the viewer's listed files, and no other", async () => {
    const statuses = await Promise.all(
      ['docs', 'docs/ui.js', 'docs/package.json', 'docs/..%2Fpackage.json'].map((path) =>
        statusOf(`${app.url}/${path}`),
      ),
    );
    expect(statuses).toEqual([200, 200, 404, 405]);
  });

  it('publishes nothing without docs', () =>
    withApp(serve({ providers: [ShopRpc] }), async ({ url, call }) => {
      expect([
        (await call('rpc.discover')).error.code,
        await statusOf(`${url}/openrpc.json`),
      ]).toEqual([-32601, 405]);
    }));

  it('is protected by auth', () =>
    withApp(
      serve({
        providers: [ShopRpc],
        options: {
          docs: docs(info),
          middleware: [auth({ strategies: [keys], protect: ['rpc.*'] })],
        },
      }),
      async ({ url, call }) => {
        expect((await call('rpc.describe', ['math/add'])).error.code).toBe(-32001);
        for (const path of ['openrpc.json', 'openapi.json', 'docs', 'docs/document.json']) {
          expect([
            await statusOf(`${url}/${path}`),
            await statusOf(`${url}/${path}`, { headers: { 'x-api-key': 'secret' } }),
          ]).toEqual([401, 200]);
        }
      },
    ));
});

it("merges into the app's Swagger document, and stays reachable beside a catch-all route", () => {
  @Controller()
  class Pages {
    @Get('*path') any() {
      return 'page';
    }
  }
  const rpcDocs = docs(info);
  const own = (nest: any) => ({
    ...SwaggerModule.createDocument(nest, new DocumentBuilder().build()),
    components: { schemas: { Item: { type: 'string' } } },
  });
  const configure = (nest: any) =>
    SwaggerModule.setup('swagger', nest.setGlobalPrefix('api'), () => rpcDocs.mergeInto(own(nest)));
  return withApp(
    { providers: [ShopRpc], controllers: [Pages], options: { docs: rpcDocs }, configure },
    async ({ origin }) => {
      const document: any = await (await fetch(`${origin}/swagger-json`)).json();
      expect(Object.keys(document.paths)).toEqual(
        expect.arrayContaining(['/api/{path}', '/api/rpc/math/add']),
      );
      expect([document.components.schemas.Item, document.components.schemas.Item2.type]).toEqual([
        { type: 'string' },
        'object',
      ]);
      expect(await validateOpenApi(document)).toEqual({ valid: true, version: '3.1' });
      expect(await (await fetch(`${origin}/api/rpc/openrpc.json`)).json()).toHaveProperty(
        'openrpc',
      );
    },
  );
});
