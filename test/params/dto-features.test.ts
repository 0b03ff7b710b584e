import { ValidationPipe } from '@nestjs/common';
import Ajv from 'ajv';
import { Expose, Type } from 'class-transformer';
import {
  ArrayUnique,
  IsArray,
  IsDate,
  IsEmpty,
  IsEnum,
  IsInt,
  IsObject,
  IsOptional,
  IsString,
  ValidateNested,
} from 'class-validator';
import { RpcController, RpcMethod, RpcParams } from 'nestjs-jsonrpc-kit';
import { docs } from 'nestjs-jsonrpc-kit/docs';
import { useApp, withApp } from '../support/app';

class Payment {}
class Card extends Payment {
  @IsInt() amount!: bigint;
}
class Invoice extends Payment {
  @Type(() => Date) @IsDate() due!: Date;
}
class Line {
  @IsInt() qty!: number;
}
const subTypes = [
  { name: 'card', value: Card },
  { name: 'invoice', value: Invoice },
];
enum Factor {
  '2FA' = '2fa',
  None = 0,
}

class Features {
  @IsOptional()
  @ValidateNested()
  @Type(() => Payment, { discriminator: { property: 'kind', subTypes } })
  payment?: Payment;
  @IsOptional() @ValidateNested({ each: true }) @Type(() => Line) bySku?: Map<string, Line>;
  @IsOptional()
  @IsArray({ each: true })
  @ValidateNested({ each: true })
  @Type(() => Line)
  grid?: Line[][];
  @IsOptional() @IsInt({ each: true }) @Type(() => BigInt) ids?: bigint[];
  @IsOptional() @IsEnum(Factor) factor?: Factor;
  @IsEmpty() id?: string;
}

class Plain {
  @IsOptional() @IsObject() meta?: object;
  @IsOptional() @IsArray() @IsString({ each: true }) tags?: string[];
  @IsOptional() @ArrayUnique((line: any) => line.sku) lines?: object[];
  @IsOptional() @Type(() => Number) @IsInt() count?: number;
}

class Diary {
  @IsDate({ each: true }) @Type(() => Date) days!: Map<string, Date>;
}

class Exposed {
  @Expose() @IsArray() tags!: string[];
}

@RpcController()
class Methods {
  @RpcMethod() features(dto: Features) {}
  @RpcMethod() plain(dto: Plain) {}
  @RpcMethod() diary({ days }: Diary) {
    return [...days];
  }
  @RpcMethod() exposed(dto: Exposed) {}
  @RpcMethod() count(...items: number[]) {
    return items.length;
  }
  @RpcMethod() ttl(seconds = 60 * 60) {
    return seconds;
  }
}
const providers = [Methods];

describe('with no set-up', () => {
  const app = useApp({ providers, options: { docs: docs({ title: 'T', version: '1' }) } });

  it.each([
    [{}, true],
    [{ payment: { kind: 'card', amount: 5 } }, true],
    [{ payment: { kind: 'card' } }, false],
    [{ payment: { kind: 'invoice', due: '2024-02-01T00:00:00Z' } }, true],
    [{ bySku: { a: { qty: 1 } } }, true],
    [{ bySku: { a: { qty: 'x' } } }, false],
    [{ grid: [[{ qty: 1 }]] }, true],
    [{ grid: [{ qty: 1 }] }, false],
    [{ ids: [1, 2] }, true],
    [{ ids: [1.5] }, false],
    [{ factor: '2fa' }, true],
    [{ factor: 0 }, true],
    [{ id: 'mine' }, false],
  ])('the validator and the document agree on %j', async (params, isValid) => {
    const { params: described, components } = (await app.call('rpc.describe', ['features'])).result;
    const properties = Object.fromEntries(described.map(({ name, schema }: any) => [name, schema]));
    const required = described.filter((param: any) => param.required).map(({ name }: any) => name);
    const bySchema = new Ajv({ strict: false, validateFormats: false }).validate(
      { properties, required, components },
      params,
    );
    expect([(await app.call('features', params)).error?.code, bySchema]).toEqual([
      isValid ? undefined : -32602,
      isValid,
    ]);
  });

  it("refuses an ambiguous date in a discriminator's subtype", async () => {
    const { error } = await app.call('features', {
      payment: { kind: 'invoice', due: '01/02/2024' },
    });
    expect(error.data.violations).toMatchObject([{ path: 'payment.due', rule: 'isDate' }]);
  });

  it('reads each value of a Map as a date', async () => {
    const { result } = await app.call('diary', { days: { a: '2024-02-01' } });
    expect(result).toEqual([['a', '2024-02-01T00:00:00.000Z']]);
    const { error } = await app.call('diary', { days: { a: '01/02/2024' } });
    expect(error.data.violations).toMatchObject([{ path: 'days.a', rule: 'isDate' }]);
  });

  it('finds a duplicate in a long list, by its identifier', async () => {
    const lines = Array.from({ length: 5000 }, (_, sku) => ({ sku }));
    expect(await app.call('plain', { lines })).toHaveProperty('result');
    expect(
      (await app.call('plain', { lines: [...lines, { sku: 7 }] })).error.data.violations,
    ).toMatchObject([{ rule: 'arrayUnique' }]);
  });

  it('refuses an object that cannot be converted', async () => {
    expect((await app.call('plain', { count: { valueOf: 1, toString: 1 } })).error.code).toBe(
      -32602,
    );
  });

  it('names the limit of a rest parameter', async () => {
    expect((await app.call('count', Array(100_000).fill(1))).result).toBe(100_000);
    expect((await app.call('count', Array(100_001).fill(1))).error.data).toEqual({
      limit: 'maxRestParams',
      max: 100_000,
    });
  });

  it('reads the type of a computed default', async () => {
    expect([
      (await app.call('ttl', [5])).result,
      (await app.call('ttl', ['x'])).error.code,
    ]).toEqual([5, -32602]);
  });
});

const withPipe = (options: object, test: Parameters<typeof withApp>[1]) =>
  withApp({ providers, configure: (app) => app.useGlobalPipes(new ValidationPipe(options)) }, test);

it('bounds the keys that a pipe without `transform` has to copy', () =>
  withPipe({ whitelist: true }, async ({ call }) => {
    const meta = (length: number) =>
      Object.fromEntries(Array.from({ length }, (_, key) => [`k${key}`, 1]));
    expect(await call('plain', { meta: meta(1000), ...meta(2000) })).toHaveProperty('result');
    expect((await call('plain', { meta: meta(1001) })).error.data.limit).toBe('maxObjectKeys');
  }));

it.each(['plain', 'exposed'])(
  'lets implicit conversion make no vast array of an object, for %s',
  (method) =>
    withPipe(
      { transform: true, transformOptions: { enableImplicitConversion: true } },
      async ({ call }) => {
        expect(
          (await call(method, { tags: { 4_000_000_000: 'a' } })).error.data.violations,
        ).toMatchObject([{ rule: 'isArray' }]);
      },
    ),
);

it('warns of a DTO that was imported as a type', () => {
  @RpcController()
  class Erased {
    // It is what tsc records then.
    // eslint-disable-next-line @typescript-eslint/no-unsafe-function-type
    @RpcMethod() save(@RpcParams() dto: Function) {}
  }
  return withApp({ providers: [Erased] }, ({ logs }) =>
    expect(logs[0].text).toMatch(/^Erased.save: .*"import type"/),
  );
});
