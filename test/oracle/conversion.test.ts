import { ForbiddenException, ValidationPipe } from '@nestjs/common';
import { Transform, Type } from 'class-transformer';
import { Allow, IsNotEmpty, IsOptional, ValidateNested } from 'class-validator';
import { platforms, useApp, withApp } from '../support/app';
import { ask, expectSame, twins } from './twins';

class Base {
  get label() {
    return 'label';
  }
}
class Card extends Base {
  @Allow() @Type(() => Number) amount?: number;
}
const discriminator = { property: 'kind', subTypes: [{ name: 'card', value: Card }] };

class Order {
  @IsOptional() @Type(() => String) @IsNotEmpty() name?: string;
  @Allow() @Transform(({ obj, key }) => obj[key]) raw?: object;
  @IsOptional() @ValidateNested() @Type(() => Card) card?: Card;
  @Allow() @Type(() => Buffer) bytes?: Buffer;
  @Allow()
  @Transform(({ value }) => {
    if (value === 'root') throw new ForbiddenException();
    return value.trim();
  })
  user?: string;
}
class Basket {
  @ValidateNested({ each: true }) @Type(() => Base, { discriminator }) payments!: Base[];
}

const controllers = twins(({ Handlers, Handler, Whole, One }) => {
  @Handlers()
  class Shop {
    @Handler('order')
    order(@Whole() order: Order) {
      return JSON.stringify(order);
    }

    @Handler('pay')
    pay(@One('basket') basket: Basket) {
      return basket;
    }

    @Handler('raw')
    raw(@Whole() { raw }: Order) {
      return { text: JSON.stringify(raw) };
    }
  }
  return Shop;
});

class OwnPipe extends ValidationPipe {}
const pipes = { ValidationPipe, OwnPipe };
const setups = platforms.flatMap((platform) =>
  (['ValidationPipe', 'OwnPipe'] as const).map((pipe) => [pipe, platform] as const),
);

describe.each(setups)('conversion by %s on %s', (pipe, platform) => {
  const app = useApp({
    platform,
    controllers,
    configure: (nest) => nest.useGlobalPipes(new pipes[pipe]({ transform: true })),
  });

  it.each([
    ['order', { name: { toString: 1, $ne: null } }, 'name', 'isString'],
    ['order', { card: { amount: [{ valueOf: 1, toString: 1 }] } }, 'card.amount[0]', 'isNumber'],
    ['order', { card: { label: 'mine' } }, 'card.label', 'whitelistValidation'],
    ['order', { bytes: 5 }, 'bytes', 'isInstance'],
    ['pay', { basket: { payments: [{ kind: 'card' }, null] } }, 'basket.payments[1]', 'isObject'],
  ])('refuses %s of %j, which the route fails on', async (name, input, path, rule) => {
    expect((await ask(app, 'rest', name, input)).verdict).toBe(500);
    expect((await ask(app, 'rpc', name, input)).error).toMatchObject({
      code: -32602,
      data: { violations: [{ path, rule }] },
    });
  });

  it.each([
    ['root', 403],
    [5, 500],
  ])("lets the exception of the app's @Transform for %j go on", async (user, verdict) => {
    expect((await expectSame(app, 'order', { user })).rpc.verdict).toBe(verdict);
  });

  it('shows a @Transform no key that the pipe strips', async () => {
    await expectSame(app, 'raw', { raw: { a: [{ prototype: 1, constructor: 2, b: 3 }] } });
    // Fastify's own parser refuses this one.
    const { value } = await ask(app, 'rpc', 'raw', '{"raw":{"__proto__":{"admin":true},"a":1}}');
    expect(value).toEqual({ text: '{"a":1}' });
  });
});

it.each(Object.values(pipes))('refuses an unknown subtype that %p cannot turn back', (Pipe) =>
  withApp(
    { controllers, configure: (nest) => nest.useGlobalPipes(new Pipe({ whitelist: true })) },
    async (app) => {
      const input = { basket: { payments: [{ kind: 'cash' }] } };
      expect((await ask(app, 'rest', 'pay', input)).verdict).toBe(500);
      expect((await ask(app, 'rpc', 'pay', input)).error.data.violations).toMatchObject([
        { path: 'basket.payments[0]', rule: 'isIn' },
      ]);
    },
  ),
);
