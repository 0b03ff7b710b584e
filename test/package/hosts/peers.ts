import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { test } from 'node:test';
import { call, platforms, withApp } from './support.js';
import { ValidationPipe } from '@nestjs/common';
import { APP_PIPE } from '@nestjs/core';
import { trace } from '@opentelemetry/api';
import { Type } from 'class-transformer';
import { IsInt, ValidateNested } from 'class-validator';
import { SignJWT } from 'jose';
import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import { amqpClient, amqpServer } from 'nestjs-jsonrpc-kit/amqp';
import { auth, jwt } from 'nestjs-jsonrpc-kit/auth';
import { createClient } from 'nestjs-jsonrpc-kit/client';
import { docs } from 'nestjs-jsonrpc-kit/docs';
import { otel } from 'nestjs-jsonrpc-kit/otel';
import { rateLimit } from 'nestjs-jsonrpc-kit/rate-limit';
import { xmlRpc } from 'nestjs-jsonrpc-kit/xml-rpc';
import { of } from 'rxjs';

class Line {
  @IsInt() count!: number;
}
class Order {
  @ValidateNested() @Type(() => Line) line!: Line;
}

@RpcController()
class ShopRpc {
  @RpcMethod() order(order: Order) {
    return { ...order, isLine: order.line instanceof Line };
  }
  @RpcMethod() double(value: number) {
    return of(value * 2);
  }
  @RpcMethod({
    params: { type: 'object', properties: { to: { type: 'string', format: 'email' } } },
  })
  mail() {
    return 'sent';
  }
}
const providers = [ShopRpc];

for (const platform of platforms) {
  const pipe = new ValidationPipe({ whitelist: true, transform: true });
  for (const globals of [[], [{ provide: APP_PIPE, useValue: pipe }]]) {
    test(`class-validator, class-transformer: ${platform}, ${globals.length} pipes`, () =>
      withApp({ platform, providers: [ShopRpc, ...globals] }, async (origin) => {
        const order = { line: { count: 1 } };
        const sent = globals.length > 0 ? { ...order, extra: 1 } : order;
        assert.deepEqual(await call(origin, 'order', sent), { ...order, isLine: true });
        assert.equal(await call(origin, 'order', { line: { count: 'x' } }), -32602);
      }));
  }
}

test('rxjs', () =>
  withApp({ providers }, async (origin) => assert.equal(await call(origin, 'double', [2]), 4)));

test('ajv, ajv-formats', () =>
  withApp({ providers }, async (origin) => {
    assert.equal(await call(origin, 'mail', { to: 'ann@example.com' }), 'sent');
    assert.equal(await call(origin, 'mail', { to: 'ann' }), -32602);
  }));

test('jose', () => {
  const secret = 's'.repeat(32);
  const options = { middleware: [auth({ strategies: [jwt({ secret })] })] };
  return withApp({ providers, options }, async (origin) => {
    const callWith = async (key: string) => {
      const token = new SignJWT({ sub: 'ann' }).setProtectedHeader({ alg: 'HS256' });
      const signed = await token.setExpirationTime('1h').sign(Buffer.from(key));
      return call(origin, 'double', [2], { authorization: `Bearer ${signed}` });
    };
    assert.deepEqual([await callWith(secret), await callWith('x'.repeat(32))], [4, -32001]);
  });
});

test('rate-limiter-flexible', () => {
  const options = { middleware: [rateLimit({ points: 1, duration: 60 })] };
  return withApp({ providers, options }, async (origin) => {
    assert.equal(await call(origin, 'double', [2]), 4);
    assert.equal(await call(origin, 'double', [2]), -32005);
  });
});

test('@opentelemetry/api', () => {
  const started: string[] = [];
  const silent = trace.getTracerProvider().getTracer('silent');
  const span = silent.startSpan('silent');
  const startSpan = (name: string) => {
    started.push(name);
    return span;
  };
  trace.setGlobalTracerProvider({ getTracer: () => ({ startSpan }) as any });
  return withApp({ providers, options: { middleware: [otel()] } }, async (origin) => {
    assert.equal(await call(origin, 'double', [2]), 4);
    assert.deepEqual(started, ['double']);
  });
});

test('saxes', () =>
  withApp({ providers, options: { codecs: [xmlRpc()] } }, async (origin) => {
    const client = createClient({ url: `${origin}/rpc`, codec: xmlRpc() });
    assert.equal(await client.call('double', [2]), 4);
  }));

for (const ui of ['swagger', 'rapidoc', 'redoc'] as const) {
  test(`the files of the ${ui} page`, () =>
    withApp(
      { providers, options: { docs: docs({ title: 'Shop', version: '1', ui }) } },
      async (origin) => {
        const page = `${origin}/rpc/docs`;
        const html = await (await fetch(page)).text();
        const files = [...html.matchAll(/"([^"]+\/ui\.(?:js|css))"/g)];
        assert.ok(files.length > 0);
        for (const [, file] of files) {
          const response = await fetch(new URL(file, page));
          assert.equal(response.status, 200);
          assert.ok((await response.text()).length > 50_000);
        }
      },
    ));
}

test('amqplib, amqp-connection-manager', () => {
  const broker = { url: String(process.env.AMQP_URL), queue: randomUUID() };
  return withApp({ providers, options: { transports: [amqpServer(broker)] } }, async () => {
    const client = createClient({ transport: amqpClient(broker) });
    try {
      assert.equal(await client.call('double', [2]), 4);
    } finally {
      await client.close();
    }
  });
});
