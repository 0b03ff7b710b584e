import * as common from '@nestjs/common';
import { Body, Controller, HttpCode, Post, Query, ValidationPipe } from '@nestjs/common';
import { Ajv } from 'ajv';
import { RpcController, RpcMethod, RpcParam } from 'nestjs-jsonrpc-kit';
import { docs } from 'nestjs-jsonrpc-kit/docs';
import { createZodDto, ZodValidationPipe } from 'nestjs-zod';
import { z } from 'zod';
import { platforms, useApp, withApp } from '../support/app';
import { expectSame, twins } from './twins';

// Neither output passes the schema again, so validating twice would show.
const Order = z.object({
  sku: z.string().transform((sku) => sku.length),
  lines: z.array(z.object({ qty: z.int().min(1) })).default([]),
});
class OrderDto extends createZodDto(Order) {}

const broken = (error: any) => error.data.violations.map((v: any) => `${v.path}:${v.rule}`);
const bad = { sku: 1, lines: [{ qty: 0 }] };
const faults = ['sku:invalid_type', 'lines[0].qty:too_small'];

const controllers = twins(({ Handlers, Handler, Whole, One }) => {
  @Handlers()
  class Orders {
    @Handler('whole') whole(@Whole() order: OrderDto) {
      return order;
    }
    @Handler('piped') piped(@Whole(new ZodValidationPipe(Order)) order: object) {
      return order;
    }
    @Handler('one') one(@One('order') order: OrderDto) {
      return order;
    }
  }
  return Orders;
});

@RpcController()
class Others {
  @RpcMethod() plain(order: OrderDto) {
    return order;
  }
  @RpcMethod({ params: OrderDto }) option(order: object) {
    return order;
  }
  @RpcMethod() list(@RpcParam('orders', { type: [OrderDto] }) orders: OrderDto[]) {
    return orders;
  }
}

describe.each(platforms)("nestjs-zod's class and pipe on %s", (platform) => {
  const app = useApp({
    platform,
    controllers,
    providers: [Others],
    configure: (nest) => nest.useGlobalPipes(new ZodValidationPipe()),
  });

  it('gives the value that the route gets', async () => {
    const { rpc } = await expectSame(app, 'whole', { sku: 'abc', extra: 1 });
    expect(rpc.value).toEqual({ sku: 3, lines: [] });
    await expectSame(app, 'one', { order: { sku: 'abc' } });
  });

  it('refuses with paths and rules', async () => {
    expect(broken((await expectSame(app, 'whole', bad)).rpc.error)).toEqual(faults);
    expect(broken((await expectSame(app, 'piped', bad)).rpc.error)).toEqual(faults);
    const { rpc } = await expectSame(app, 'one', { order: bad });
    expect(broken(rpc.error)).toEqual(faults.map((fault) => `order.${fault}`));
  });

  it.each(['twin/whole', 'plain', 'option'])('takes positions in %s', async (name) => {
    const { result } = await app.call(name, ['abc', [{ qty: 1 }]]);
    expect(result).toEqual({ sku: 3, lines: [{ qty: 1 }] });
    const { params } = app.server.methods().find((method) => method.name === name)!;
    expect(params.map((param) => [param.name, param.required])).toEqual([
      ['sku', true],
      ['lines', false],
    ]);
  });

  it('validates each item of a list', async () => {
    expect((await app.call('list', [[{ sku: 'a' }]])).result).toEqual([{ sku: 1, lines: [] }]);
    const { error } = await app.call('list', [[bad]]);
    expect(broken(error)).toEqual(faults.map((fault) => `orders[0].${fault}`));
  });
});

it.each([
  ['no pipe', []],
  ['a pipe that knows nothing of it', [{ transform: (value: unknown) => value }]],
  ['a ValidationPipe', [new ValidationPipe()]],
])("holds nestjs-zod's class to its schema under %s", (_, pipes) =>
  withApp(
    { providers: [Others], configure: (nest) => nest.useGlobalPipes(...pipes) },
    async ({ call }) => {
      expect(broken((await call('plain', bad)).error)).toEqual(faults);
      expect(await call('plain', { sku: 'abc' })).toHaveProperty('result.sku');
    },
  ),
);

it("documents nestjs-zod's class, as params and as a result, with its references", () => {
  const Node = z.object({
    name: z.string(),
    get children() {
      return z.array(Node).optional();
    },
  });
  class NodeDto extends createZodDto(Node) {}
  @RpcController()
  class Trees {
    @RpcMethod({ result: NodeDto }) plant(node: NodeDto) {
      return node;
    }
  }
  return withApp(
    { providers: [Trees], options: { docs: docs({ title: 'T', version: '1' }) } },
    async ({ call }) => {
      const { methods, components } = (await call('rpc.discover')).result;
      const accepts = (schema: object, value: unknown) =>
        new Ajv({ strict: false }).validate({ ...schema, components }, value);
      const [{ params, result }] = methods;
      expect(params.map(({ name }: any) => name)).toEqual(['name', 'children']);
      expect(accepts(params[1].schema, [{ name: 'a', children: [] }])).toBe(true);
      expect(accepts(params[1].schema, [{ name: 1 }])).toBe(false);
      expect(accepts(result.schema, { name: 'a' })).toBe(true);
      expect(accepts(result.schema, {})).toBe(false);
    },
  );
});

// Nest 11 has no such option.
const { StandardSchemaValidationPipe } = common;
if (StandardSchemaValidationPipe) {
  @Controller('twin')
  class Actions {
    @Post('create') @HttpCode(200) @RpcMethod() create(@Body({ schema: Order }) order: object) {
      return order;
    }
    @Post('page') @HttpCode(200) @RpcMethod() page(
      @Query('page', { schema: z.coerce.number().min(1).default(1) }) page: number,
    ) {
      return { page };
    }
  }

  describe.each([
    ['express', {}],
    ['fastify', {}],
    ['express', { transform: false }],
  ] as const)('@Body({ schema }) on %s, with %j', (platform, options) => {
    const app = useApp({
      platform,
      controllers: [Actions],
      configure: (nest) => nest.useGlobalPipes(new StandardSchemaValidationPipe(options)),
    });

    it('gives what the route gives, also by position', async () => {
      const { rest } = await expectSame(app, 'create', { sku: 'abc' });
      expect((await app.call('twin/create', ['abc'])).result).toEqual(rest.value);
      await expectSame(app, 'page');
    });

    it('refuses with paths and rules', async () => {
      expect(broken((await expectSame(app, 'create', bad)).rpc.error)).toEqual(faults);
      expect(broken((await app.call('twin/page', [0])).error)).toEqual(['page:too_small']);
    });
  });

  it.each([[[]], [[new StandardSchemaValidationPipe({ errorHttpStatusCode: 422 })]]])(
    'refuses by @Body({ schema }) under the pipes %j',
    (pipes) =>
      withApp(
        { controllers: [Actions], configure: (nest) => nest.useGlobalPipes(...pipes) },
        async ({ call }) => expect(broken((await call('twin/create', bad)).error)).toEqual(faults),
      ),
  );
}
