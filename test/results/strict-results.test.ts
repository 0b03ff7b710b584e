import { ClassSerializerInterceptor, UseInterceptors } from '@nestjs/common';
import { ApiProperty } from '@nestjs/swagger';
import { Exclude, Expose, Type } from 'class-transformer';
import { IsArray, IsDate, IsInt, IsOptional, IsString } from 'class-validator';
import { RpcController, RpcMethod, RpcSubscription } from 'nestjs-jsonrpc-kit';
import { createClient, wsClient } from 'nestjs-jsonrpc-kit/client';
import { wsServer } from 'nestjs-jsonrpc-kit/ws';
import { xmlRpc } from 'nestjs-jsonrpc-kit/xml-rpc';
import { jsonRpc } from 'nestjs-jsonrpc-kit/codec';
import { createReadStream } from 'node:fs';
import { map, of } from 'rxjs';
import { z } from 'zod';
import { bootError, platforms, useApp, withApp } from '../support/app';

class Team {
  @IsString() name!: string;
}

class User {
  @IsInt() id!: number;
  @IsOptional() @IsDate() since?: Date;
  @IsOptional() @Type(() => Team) @IsArray() teams?: Team[];
  @IsOptional() @IsArray() untyped?: object[];
  @Exclude() @IsOptional() @IsString() token?: string;
  passwordHash?: string;
}

class Renamed {
  @Expose({ name: 'id' }) @ApiProperty() publicId!: string;
  @Exclude() id = 'secret';
}

class Bare {
  name = '';
}

const ann = () => ({ id: 1, passwordHash: 'secret', token: 'secret' });
const Pet = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('cat'), lives: z.int() }),
  z.object({ kind: z.literal('dog'), tags: z.record(z.string(), z.unknown()) }),
]);
const adding = { intercept: (_: unknown, next: any) => next.handle().pipe(map(ann)) };
let value: any;

@RpcController()
class Methods {
  @RpcMethod({ result: User }) user() {
    return value;
  }
  @RpcMethod({ result: [User] }) async users() {
    return value;
  }
  @RpcMethod({ result: Pet }) pet() {
    return value;
  }
  @RpcMethod({ result: Renamed }) renamed() {
    return value;
  }
  @UseInterceptors(ClassSerializerInterceptor) @RpcMethod({ result: Renamed }) serialized() {
    return value;
  }
  @UseInterceptors(adding) @RpcMethod({ result: User }) intercepted() {}
  @RpcMethod({ result: User, strictResults: false }) optedOut() {
    return value;
  }
  @RpcMethod() async undeclared() {
    return value;
  }
  @RpcSubscription({ result: User }) events() {
    return of(ann(), { id: 'two' });
  }
}

describe.each(platforms)('strictResults on %s', (platform) => {
  const app = useApp(() => ({
    platform,
    providers: [Methods],
    options: {
      strictResults: true,
      codecs: [jsonRpc(), xmlRpc()],
      transports: [wsServer()],
      middleware: [async (ctx: any, next: any) => (ctx.headers.cached ? ann() : next())],
    },
  }));
  const send = (method: string, returned: unknown) => {
    value = returned;
    return app.call(method);
  };

  it.each<[string, unknown, unknown]>([
    ['user', ann(), { id: 1 }],
    ['user', Object.assign(new User(), ann()), { id: 1 }],
    ['user', { id: 1, since: null }, { id: 1, since: null }],
    ['user', { id: 1, since: new Date(0) }, { id: 1, since: '1970-01-01T00:00:00.000Z' }],
    ['user', { id: 1, teams: [{ name: 'a', key: 'secret' }] }, { id: 1, teams: [{ name: 'a' }] }],
    ['user', { id: 1, untyped: [1, ['a']] }, { id: 1, untyped: [1, ['a']] }],
    ['user', { id: 2, toJSON: ann }, { id: 1 }],
    ['user', new Map(Object.entries(ann())), { id: 1 }],
    ['users', new Set([ann()]), [{ id: 1 }]],
    ['pet', { kind: 'cat', lives: 9, tags: {} }, { kind: 'cat', lives: 9 }],
    ['pet', { kind: 'dog', tags: { a: { b: 1 } } }, { kind: 'dog', tags: { a: { b: 1 } } }],
    ['renamed', Object.assign(new Renamed(), { publicId: 'p' }), { id: 'p' }],
    ['renamed', { id: 'secret', publicId: 'p' }, { id: 'p' }],
    ['serialized', Object.assign(new Renamed(), { publicId: 'p' }), { id: 'p' }],
    ['intercepted', undefined, { id: 1 }],
    ['optedOut', ann(), ann()],
    ['undeclared', ann(), ann()],
  ])('sends from %s of %j: %j', async (method, returned, sent) => {
    expect((await send(method, returned)).result).toEqual(sent);
  });

  it.each<[string, unknown, string]>([
    ['user', { id: 'secret' }, 'result.id must be an integer'],
    ['user', { id: '1' }, 'result.id must be an integer'],
    ['user', { id: 1.5 }, 'result.id must be an integer'],
    ['pet', { kind: 'cat', lives: NaN }, 'result.'],
    ['user', undefined, 'result must be an object'],
    ['user', [ann()], 'result must be an object'],
    ['user', { id: 1, since: 'secret' }, 'result.since'],
    ['user', { id: 1, untyped: [ann()] }, 'result.untyped'],
    ['users', [ann(), {}], 'result[1].id is missing'],
    ['users', [{ id: 1, teams: [{ name: 5 }] }], 'result[0].teams[0].name must be a string'],
    ['pet', { kind: 'secret' }, 'result.kind'],
    ['renamed', new Renamed(), 'result.id is missing'],
  ])('fails %s of %j, and logs "%s" but no value', async (method, returned, logged) => {
    expect((await send(method, returned)).error.code).toBe(-32603);
    expect(app.logs[0].text).toContain(`Methods.${method} broke "strictResults": ${logged}`);
    expect(app.logs[0].text).not.toContain('secret');
  });

  it('refuses and closes a stream', async () => {
    const stream = createReadStream(__filename);
    expect((await send('user', stream)).error.code).toBe(-32603);
    expect(stream.destroyed).toBe(true);
  });

  it('holds for middleware, in-process calls and XML-RPC, and leaves the value as it was', async () => {
    value = ann();
    expect((await app.call('user', [], { cached: 'yes' })).result).toEqual({ id: 1 });
    expect(await app.server.call('user')).toEqual({ id: 1 });
    const xml = '<methodCall><methodName>user</methodName></methodCall>';
    const { text } = await app.post(xml, { 'content-type': 'text/xml' });
    expect(text).toContain('<name>id</name>');
    expect(text).not.toContain('secret');
    expect(value).toEqual(ann());
  });

  it('holds for events', async () => {
    const client = createClient({ transport: wsClient({ url: app.url.replace('http', 'ws') }) });
    const events = client.subscribe('events');
    expect((await events.next()).value).toEqual({ id: 1 });
    await expect(events.next()).rejects.toMatchObject({ code: -32603 });
    expect(app.logs[0].text).toContain('event.id must be an integer');
    await client.close();
  });
});

it('takes any text as the name of a property', () =>
  withApp({ options: { strictResults: true } }, async ({ server, post }) => {
    const text = '{"__proto__":1,"\\"];throw 1;//":2,"${a}\\n":3}';
    const names = Object.keys(JSON.parse(text));
    const properties = Object.fromEntries(names.map((name) => [name, { type: 'integer' }]));
    server.add('odd', () => JSON.parse(text), { result: { type: 'object', properties } });
    expect((await post({ jsonrpc: '2.0', method: 'odd', id: 1 })).text).toContain(text);
  }));

it("names at startup the methods that an endpoint's strictResults cannot hold for", () =>
  withApp({ providers: [Methods], options: { strictResults: true } }, ({ logs }) => {
    expect(logs.map(({ text }) => text)).toEqual([
      expect.stringMatching(/^undeclared: no result is declared/),
    ]);
  }));

it.each([[undefined], [Object], [Array], [Bare], [[Bare]]])(
  'stops the boot where a strict method has the result %p',
  async (result: any) => {
    @RpcController()
    class Loose {
      @RpcMethod({ result, strictResults: true }) async find() {}
    }
    expect(await bootError({ providers: [Loose] })).toContain(
      'Loose.find: "strictResults" needs a declared result',
    );
  },
);

describe('less common schemas', () => {
  const app = useApp({ options: { strictResults: true } });
  const having = (name: string) => ({ type: 'object', properties: { [name]: { type: 'number' } } });
  const recordOf = (name: string) => ({ type: 'object', additionalProperties: having(name) });
  const operation = (op: string) => ({
    type: 'object',
    properties: { left: { $ref: '#' }, op: { const: op } },
  });
  const deep = Array.from({ length: 60 }).reduce((left) => ({ left, op: '*' }), 1);

  it.each<[string, object, unknown, unknown]>([
    [
      'patterns without a type',
      { patternProperties: { '^a': having('id') } },
      { a: { id: 1, hash: 2 }, hash: 3 },
      { a: { id: 1 } },
    ],
    [
      'two records at once',
      { allOf: [recordOf('a'), recordOf('b')] },
      { k: { a: 1, b: 2, c: 3 } },
      { k: { a: 1, b: 2 } },
    ],
    [
      'a deep recursive union',
      { anyOf: [{ type: 'number' }, operation('+'), operation('*')] },
      deep,
      deep,
    ],
  ])('holds for %s', async (_, result, returned, sent) => {
    app.server.remove('get');
    app.server.add('get', () => returned, { result });
    expect((await app.call('get')).result).toEqual(sent);
  });
});
