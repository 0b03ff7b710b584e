import { ValidationPipe, ValidationPipeOptions } from '@nestjs/common';
import { Transform, Type } from 'class-transformer';
import * as cv from 'class-validator';
import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import { useApp, withApp } from '../support/app';

class Line {
  @cv.IsInt() qty!: number;
}
class Bare {}
const ownRule = cv.ValidateBy({ name: 'isFine', validator: { validate: () => true } });
const subTypes = (value: any) => ({
  discriminator: { property: 'kind', subTypes: [{ name: 'a', value }] },
});

type Case = [name: string, declared: unknown, decorators: PropertyDecorator[], warning?: RegExp];
const CASES: Case[] = [
  ['Date | null', Object, [cv.IsDate()], /isDate.*Add @Type\(\(\) => Date\)/],
  ['Date[]', Array, [cv.MinDate(new Date(0), { each: true })], /minDate.*Add @Type/],
  ['an instance', Object, [cv.IsInstance(Bare)], /Add @Type\(\(\) => Bare\)/],
  ['no class', Array, [cv.ValidateNested()], /no class to validate/],
  ['no rules', Bare, [cv.ValidateNested(), Type(() => Bare)], /Bare, which has no/],
  ['no nesting', Array, [cv.IsArray(), Type(() => Line)], /rules of Line are never/],
  ['@Type alone', Line, [Type(() => Line)], /Add @ValidateNested\(\)\./],
  ['a class alone', Line, [cv.IsObject()], /and @Type\(\(\) => Line\)/],
  ['a cycle', Object, [cv.ValidateNested(), Type(() => undefined as any)], /circular import/],
  ['a lost subtype', Object, [cv.Allow(), Type(() => Bare, subTypes(undefined))], /subtype/],
  ['no each', Array, [cv.IsString()], /each: true/],
  ['a converted text', Date, [cv.IsDateString(), Type(() => Date)], /converted to a Date/],
  ['a Date', Date, [cv.IsDate()]],
  ['a typed Date', Object, [cv.IsDate(), Type(() => Date)]],
  ['a transformed Date', Object, [cv.IsDate(), Transform(({ value }) => new Date(value))]],
  ['a date as text', Date, [cv.IsDateString()]],
  ['a chosen type', Object, [cv.ValidateNested(), Type((help) => help!.object.type)]],
  ['a nested class', Line, [cv.ValidateNested(), cv.IsInstance(Line), Type(() => Line)]],
  ['subtypes', Object, [cv.ValidateNested(), Type(() => Bare, subTypes(Line))]],
  ["a rule of the app's", Line, [ownRule, Type(() => Line)]],
  ['each', Array, [cv.IsString({ each: true }), cv.ArrayMinSize(1)]],
];

function dtoWith(declared: unknown, decorators: PropertyDecorator[]) {
  class Dto {
    @cv.IsInt() id!: number;
  }
  Reflect.defineMetadata('design:type', declared, Dto.prototype, 'it');
  for (const decorate of decorators) decorate(Dto.prototype, 'it');
  return Dto;
}
const withPipe = (options: ValidationPipeOptions) => ({
  configure: (nest: any) => nest.useGlobalPipes(new ValidationPipe(options)),
});

describe('with a ValidationPipe', () => {
  const app = useApp(withPipe({ whitelist: true }));

  it.each(CASES.map(([name, ...rest]) => [name, rest] as const))(
    'judges %s',
    (name, [declared, decorators, warning]) => {
      app.server.add(name.replace(/\W/g, '_'), () => 1, { params: dtoWith(declared, decorators) });
      expect(app.logs.map(({ text }) => text)).toEqual(
        warning ? [expect.stringMatching(warning)] : [],
      );
    },
  );
});

it('takes implicit conversion for a @Type', () =>
  withApp(withPipe({ transformOptions: { enableImplicitConversion: true } }), (app) => {
    app.server.add('save', () => 1, { params: dtoWith(Line, [cv.ValidateNested()]) });
    expect(app.logs).toEqual([]);
  }));

it('warns once of a property, at any depth, in an app without a pipe', () => {
  class Slot {
    @cv.IsDate() at!: Date | string | null;
  }
  class LateSlot extends Slot {}
  class Booking {
    @cv.ValidateNested() @Type(() => Slot) slot!: Slot;
  }
  @RpcController()
  class Calendar {
    @RpcMethod() book(booking: Booking) {}
    @RpcMethod() move(slot: LateSlot) {}
  }
  return withApp({ providers: [Calendar] }, ({ logs }) =>
    expect(logs.map(({ text }) => text)).toEqual([
      expect.stringMatching(/^Calendar\.book: Slot\.at .*Add @Type\(\(\) => Date\)/),
    ]),
  );
});
