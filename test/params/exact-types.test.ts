import { ValidationPipe } from '@nestjs/common';
import { Type } from 'class-transformer';
import {
  IsDate,
  IsDateString,
  IsDefined,
  IsInt,
  IsOptional,
  Min,
  ValidateNested,
} from 'class-validator';
import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import { useApp } from '../support/app';

class Entry {
  @IsOptional() @IsDefined() amount?: bigint;
  @IsOptional() @IsInt() @Min(1) positive?: bigint;
  @IsOptional() @Type(() => Number) @IsInt() count?: number;
  @IsOptional() @IsDate() at?: Date;
  @IsOptional() @Type(() => Date) @IsDate({ each: true }) days?: Date[];
  @IsOptional() @IsDateString() text?: Date;
  @IsOptional() @ValidateNested({ each: true }) @Type(() => Entry) parts?: Entry[];
}

const show = (value: unknown): unknown =>
  Array.isArray(value)
    ? value.map(show)
    : value instanceof Date
      ? `Date ${value.toISOString()}`
      : typeof value === 'object'
        ? Object.values(value!)
            .filter((item) => item !== undefined)
            .map(show)[0]
        : `${typeof value} ${value}`;

@RpcController()
class Methods {
  @RpcMethod() entry(entry: Entry) {
    return show(entry);
  }
  @RpcMethod() when(at: Date) {
    return show(at);
  }
}

describe.each([
  ['no pipe', []],
  ['a ValidationPipe', [new ValidationPipe({ transform: true })]],
])('dates and big integers with %s', (_, pipes) => {
  const app = useApp({ providers: [Methods], configure: (nest) => nest.useGlobalPipes(...pipes) });
  const call = async (method: string, params: string) =>
    (await app.post(`{"jsonrpc":"2.0","method":"${method}","params":${params},"id":1}`)).body;

  it.each([
    ['{"amount":5}', 'bigint 5'],
    ['{"amount":18446744073709551615}', 'bigint 18446744073709551615'],
    ['{"amount":"-18446744073709551615"}', 'bigint -18446744073709551615'],
    ['{"positive":9007199254740993}', 'bigint 9007199254740993'],
    ['{"parts":[{"amount":7}]}', ['bigint 7']],
    ['{"at":"2024-02-29"}', 'Date 2024-02-29T00:00:00.000Z'],
    ['{"days":["2024-02-01T10:00+01"]}', ['Date 2024-02-01T09:00:00.000Z']],
    ['{"text":"2024-02-01"}', 'string 2024-02-01'],
  ])('a DTO takes %s', async (params, result) => {
    expect(await call('entry', params)).toMatchObject({ result });
  });

  it.each([
    ['{"amount":1.5}', 'amount', /must be an integer/],
    ['{"positive":0}', 'positive', /less than 1/],
    ['{"count":9007199254740993}', 'count', /cannot hold exactly/],
    [
      '{"parts":[{},{"days":["01/02/2024"]}]}',
      'parts[1].days[0]',
      /ISO 8601.*"01\/02\/2024" is ambiguous/,
    ],
  ])('a DTO refuses %s', async (params, path, message) => {
    expect((await call('entry', params)).error.data.violations).toMatchObject([
      { path, message: expect.stringMatching(message) },
    ]);
  });

  it('a Date param takes a time with its zone', async () => {
    expect((await call('when', '["2024-02-01T09:30:00.5-0230"]')).result).toBe(
      'Date 2024-02-01T12:00:00.500Z',
    );
  });

  it.each([
    ['"01/02/2024"', /ambiguous/],
    ['"2024-02-01T09:30:00"', /ambiguous.*zone/],
    ['1706779800', /ambiguous/],
    ['"2023-02-29"', /no date in the calendar/],
    ['"2023-01-01T25:00Z"', /no date in the calendar/],
    ['true', /ISO 8601/],
  ])('a Date param refuses %s', async (value, message) => {
    expect((await call('when', `[${value}]`)).error.data.violations).toEqual([
      { path: 'at', rule: 'isDate', message: expect.stringMatching(message) },
    ]);
  });
});
