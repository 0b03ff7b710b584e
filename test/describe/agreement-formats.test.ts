import { Body, Controller, Injectable, Post } from '@nestjs/common';
import { ApiProperty, ApiPropertyOptional, DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { Ajv2020 } from 'ajv/dist/2020';
import { Type } from 'class-transformer';
import { IsInt, IsObject, IsOptional, IsString, MinLength, ValidateNested } from 'class-validator';
import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import { docs } from 'nestjs-jsonrpc-kit/docs';
import { breakingChanges } from '../../lib/describe/diff';
import { toOpenRpc } from '../../lib/describe/openrpc';
import { readOpenRpc } from '../../lib/describe/read-openrpc';
import { resolveSettings } from '../../lib/server/settings/settings';
import { useApp } from '../support/app';
import { inNode } from '../support/in-node';

class AddressDto {
  @ApiProperty({ example: 'Oslo' }) @IsString() city!: string;
  @ApiPropertyOptional() @IsOptional() @IsString() zip?: string;
}
class PersonDto {
  @ApiProperty() @IsString() @MinLength(2) name!: string;
  @ApiProperty({ description: 'Home' })
  @IsObject()
  @ValidateNested()
  @Type(() => AddressDto)
  home!: AddressDto;
}
class DraftDto {
  @ApiProperty() @IsOptional() @IsString() title?: string;
}
class Tag {
  @ApiProperty() label!: string;
}
const OtherTag = (() => {
  class Tag {
    @IsString() label!: string;
  }
  return Tag;
})();
class Order {
  @ApiProperty() @ValidateNested() @Type(() => PersonDto) buyer!: PersonDto;
  @ApiProperty() @IsOptional() @ValidateNested() @Type(() => DraftDto) draft?: DraftDto;
  @ApiProperty({ type: Tag }) @IsOptional() @ValidateNested() @Type(() => OtherTag) tag?: object;
}
class Search {
  @IsOptional() @IsInt() limit?: number;
  @IsString() text!: string;
}

@Controller()
class Rest {
  @Post() create(@Body() order: Order) {}
}

@RpcController()
class Rpc {
  @RpcMethod({
    examples: [
      { name: 'Some', params: [1, 'a'], result: [1, 'a'] },
      { name: 'All', params: { text: 'b' }, result: [null, 'b'] },
    ],
  })
  find({ limit, text }: Search) {
    return [limit ?? null, text];
  }
  @RpcMethod({ examples: [{ params: { level: 2, text: 'a', tags: ['b', 'c'] } }] })
  async log(level: number = 1, text: string, ...tags: string[]) {}
  @RpcMethod({ result: AddressDto }) order(order: Order) {}
}

const scheme = { type: 'http', scheme: 'bearer' };
class Plain {
  use(_: unknown, next: () => Promise<unknown>) {
    return next();
  }
  securityOf(covers: (pattern: string) => boolean): Record<string, object> | undefined {
    return covers('order') ? { plain: scheme } : undefined;
  }
}
@Injectable()
class Stateful extends Plain {
  name = 'stateful';
  override securityOf() {
    return { [this.name]: scheme };
  }
}

const info = { title: 'T', version: '1' };
const rpcDocs = docs(info);
const middleware = [Plain, Stateful];
let swagger: any;
const app = useApp({
  providers: [Rpc, Stateful],
  controllers: [Rest],
  options: { docs: rpcDocs, middleware },
  configure: (nest: any) => {
    swagger = SwaggerModule.createDocument(nest, new DocumentBuilder().build());
  },
});
const get = async (path: string): Promise<any> => (await fetch(`${app.url}/${path}`)).json();
const json = (part: any) => part.content['application/json'];
const fits = (schema: object, value: unknown, components?: object) =>
  new Ajv2020({ strict: false }).validate({ ...schema, components }, value);
const shape = ({ paramStructure, params }: any) =>
  `${paramStructure}: ${params.map(({ name, required }: any) => name + (required ? '' : '?'))}`;

it('writes documents that the real validators accept', async () => {
  const documents = [await get('openrpc.json'), await get('openapi.json')];
  const verdicts = await inNode(
    `const { Validator } = await import('@seriousme/openapi-schema-validator');
    return [
      require('@open-rpc/schema-utils-js').validateOpenRPCDocument(input[0]),
      await new Validator().validate(input[1]),
      await new Validator().validate(input[2]),
    ];`,
    [...documents, rpcDocs.mergeInto(swagger)],
  );
  expect(verdicts).toEqual([true, { valid: true }, { valid: true }]);
}, 60_000);

it('lists required params first, and offers no position that is wrong', async () => {
  const [find, log] = (await get('openrpc.json')).methods;
  expect([find, log].map(shape)).toEqual(['by-name: text,limit?', 'by-position: level,text,tags?']);
  expect(find.examples[0].params.map(({ value }: any) => value)).toEqual(['a', 1]);
  expect(log.examples[0].params.map(({ value }: any) => value)).toEqual([2, 'a', 'b', 'c']);
});

it('gives our own readers the true positions, and no break since the released form', async () => {
  const today = readOpenRpc(await get('openrpc.json'), 'today');
  const methods = [];
  for (const { name } of today.methods)
    methods.push((await app.call('rpc.describe', [name])).result);
  const truth = ['either: limit?,text', 'by-position: level?,text,tags?'];
  expect(today.methods.slice(0, 2).map(shape)).toEqual(truth);
  expect(methods.slice(0, 2).map(shape)).toEqual(truth);
  expect(breakingChanges({ ...today, methods }, today)).toEqual([]);
  const { requestBody } = (await get('openapi.json')).paths['/rpc/log'].post;
  expect(json(requestBody).schema.properties.params.minItems).toBe(2);
});

it('keeps every example with its result, and invents none', async () => {
  const { paths } = await get('openapi.json');
  const { requestBody, responses } = paths['/rpc/find'].post;
  const requests = Object.entries<any>(json(requestBody).examples);
  expect(requests.map(([, { summary }]) => summary)).toEqual(['Some', 'All']);
  for (const [key, { value }] of requests)
    expect((await app.post(value)).body).toEqual(json(responses[200]).examples[key].value);
  const shown = (name: string) => json(paths[`/rpc/${name}`].post.responses[200]).examples;
  expect([Object.keys(shown('log')), shown('order')]).toEqual([['invalidParams'], undefined]);
});

it('describes -32602 as the server sends it', async () => {
  const { error } = await app.call('find', { text: 'a', color: 1 });
  const openrpc = await get('openrpc.json');
  expect(openrpc.methods[0].errors).toEqual([error]);
  const { responses } = (await get('openapi.json')).paths['/rpc/find'].post;
  const [schema] = json(responses[200]).schema.oneOf[1].properties.error.anyOf;
  for (const data of [error.data, { violations: [{ path: 1 }] }]) {
    expect(fits(openrpc['x-invalidParams'], data)).toBe(data === error.data);
    expect(fits(schema, { ...error, data })).toBe(data === error.data);
  }
});

it('shares a DTO with REST, and keeps its limits and other classes apart', () => {
  const { components, paths } = rpcDocs.mergeInto(swagger);
  expect(components.schemas).toEqual({
    ...swagger.components.schemas,
    DraftDto2: expect.anything(),
    Tag2: expect.anything(),
  });
  const { params } = json(paths['/rpc/order'].post.requestBody).schema.properties;
  const takes = (name: string) =>
    fits(params, { buyer: { name, home: { city: 'a' } } }, components);
  expect([takes('Al'), takes('A')]).toEqual([true, false]);
});

it('asks class middleware for its schemes', async () => {
  const { methods } = await get('openrpc.json');
  expect(methods.map((method: any) => method['x-security'])).toEqual([
    [['stateful']],
    [['stateful']],
    [['plain', 'stateful']],
  ]);
});

it('asks a class that is not constructed, and warns where that cannot work', () => {
  const warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
  const { methods } = toOpenRpc(app.server.methods(), resolveSettings({ middleware })[0]!, info);
  const warnings = warn.mock.calls.map(([text]) => text);
  warn.mockRestore();
  expect(methods.map((method) => method['x-security'])).toEqual([
    undefined,
    undefined,
    [['plain']],
  ]);
  expect(warnings).toEqual([expect.stringMatching(/^Stateful.securityOf .* this\.name/)]);
});
