import {
  DefaultValuePipe,
  Injectable,
  ParseIntPipe,
  UnprocessableEntityException,
  UsePipes,
  ValidationPipe,
} from '@nestjs/common';
import { Expose, Transform, Type } from 'class-transformer';
import {
  IsInt,
  IsNumber,
  IsOptional,
  IsString,
  Min,
  Validate,
  ValidateNested,
  ValidatorConstraint,
} from 'class-validator';
import {
  RpcContext,
  RpcController,
  RpcCtx,
  RpcMethod,
  RpcParam,
  RpcParams,
} from 'nestjs-jsonrpc-kit';
import { transpileModule } from 'typescript';
import { platforms, useApp, withApp } from '../support/app';

class AddDto {
  @IsNumber() a!: number;
  @IsNumber() b!: number;
}

class ScaledDto extends AddDto {
  @IsNumber() scale: number = 1;
}

class Line {
  @IsString() sku!: string;
  @IsInt() @Min(1) qty!: number;
}

class Order {
  @ValidateNested({ each: true }) @Type(() => Line) lines!: Line[];
  @IsOptional() @ValidateNested() @Type(() => Line) gift?: Line;
}

class Filter {
  @IsOptional() @IsString() text?: string;
}

class Account {
  @IsInt({ groups: ['update'] }) id?: number;
  @IsString({ always: true }) name!: string;
}

class Renamed {
  @Expose({ name: 'first_name' }) @IsString() firstName!: string;
}

const counts = { transformed: 0, validated: 0 };

@ValidatorConstraint({ name: 'short', async: true })
class Short {
  async validate(value: string) {
    counts.validated++;
    return value.length < 5;
  }
}

class Counted {
  @Transform(({ value }) => (counts.transformed++, `${value}!`))
  @Validate(Short, { message: '$property is too long' })
  text!: string;
}

@Injectable()
class LinePipe {
  async transform(sku: string) {
    return Object.assign(new Line(), { sku, qty: 1 });
  }
}

const wrap = (): MethodDecorator => (_target, _key, descriptor: PropertyDescriptor) => {
  const inner = descriptor.value;
  descriptor.value = function (...args: unknown[]) {
    return inner.apply(this, args);
  };
};

@RpcController()
class Methods {
  @RpcMethod() add({ a, b }: AddDto) {
    return a + b;
  }
  @RpcMethod() scaled(@RpcCtx() _ctx: RpcContext, dto: ScaledDto) {
    return [dto.constructor.name, (dto.a + dto.b) * dto.scale];
  }
  @RpcMethod() order(order: Order) {
    return order.lines.map((line) => line instanceof Line);
  }
  @RpcMethod() search(filter: Filter) {
    return filter.text ?? 'all';
  }
  @RpcMethod() subtract(a: number, b = 0) {
    return a - b;
  }
  @RpcMethod() get(id: string) {
    return id;
  }
  @RpcMethod() flag(on: boolean) {
    return on;
  }
  @RpcMethod() tricky(/* (a, */ text = ')', fn = (x: number) => x, low = -1) {
    return [text, fn(1), low];
  }
  @RpcMethod() sum(label: string, ...numbers: number[]) {
    return [label, numbers];
  }
  @RpcMethod() typedSum(@RpcParam('numbers', { type: [Number] }) ...numbers: number[]) {
    return numbers;
  }
  @RpcMethod() list(values: unknown[]) {
    return values;
  }
  @RpcMethod() echo(params: unknown) {
    return params;
  }
  @RpcMethod() loose({ x }: { x?: number }) {
    return x ?? 'none';
  }
  @RpcMethod() ping() {
    return 'pong';
  }
  @RpcMethod() parse(@RpcParam('id', ParseIntPipe) parsed: number) {
    return parsed;
  }
  @RpcMethod() page(@RpcParam('page', new DefaultValuePipe(1), ParseIntPipe) page: number) {
    return page;
  }
  @RpcMethod() lookup(@RpcParam('sku', LinePipe) line: Line) {
    return line;
  }
  @RpcMethod() options(
    @RpcParam('q', { optional: true }) q?: string,
    @RpcParam('tags', { default: [] }) tags?: string[],
  ) {
    tags!.push('x');
    return [q ?? null, tags];
  }
  @RpcMethod() lines(@RpcParam('lines', { type: [Line] }) lines: Line[]) {
    return lines.map((line) => line instanceof Line);
  }
  @RpcMethod() mixed(id: string, line: Line) {
    return [id, line instanceof Line];
  }
  @RpcMethod() piped(
    @RpcParams({ transform: (dto: AddDto) => ({ ...dto, a: dto.a * 10 }) }) dto: AddDto,
  ) {
    return dto.a + dto.b;
  }
  @RpcMethod() renamed(dto: Renamed) {
    return dto.firstName;
  }
  @RpcMethod() counted(dto: Counted) {
    return dto.text;
  }
  @wrap() @RpcMethod() wrapped(a: number, b: number) {
    return a - b;
  }
  @RpcMethod('create', { validation: { groups: ['create'] } }) create(dto: Account) {
    return dto;
  }
  @RpcMethod('update', { validation: { groups: ['update'] } }) update(dto: Account) {
    return dto;
  }
  @RpcMethod('lenient', { validation: { forbidNonWhitelisted: false } }) lenient(dto: AddDto) {
    return dto;
  }
  @RpcMethod('raw', { validation: false }) raw(dto: AddDto) {
    return dto;
  }
}

const line = { sku: 'a', qty: 1 };
const strictPipe = () =>
  new ValidationPipe({ transform: true, whitelist: true, forbidNonWhitelisted: true });
class SubclassedPipe extends ValidationPipe {}
const found = (reply: any) =>
  reply.error?.data?.violations?.map(({ path, rule }: any) => `${path}:${rule}`) ?? reply;

describe.each([
  ...platforms.map((platform) => [platform, 'no pipe', undefined] as const),
  ['express', 'a global ValidationPipe', strictPipe] as const,
  [
    'fastify',
    'a subclass of ValidationPipe',
    () => new SubclassedPipe({ transform: true, whitelist: true, forbidNonWhitelisted: true }),
  ] as const,
])('params on %s with %s', (platform, _, pipe) => {
  const app = useApp({
    platform,
    providers: [Methods],
    configure: (nest) => pipe && nest.useGlobalPipes(pipe()),
  });

  it.each([
    ['add', { a: 2, b: 3 }, 5],
    ['add', [2, 3], 5],
    ['scaled', [2, 3], ['ScaledDto', 5]],
    ['scaled', [2, 3, 10], ['ScaledDto', 50]],
    ['order', { lines: [line, line], gift: line }, [true, true]],
    ['order', [[line]], [true]],
    ['search', undefined, 'all'],
    ['search', null, 'all'],
    ['search', [], 'all'],
    ['search', ['x'], 'x'],
    ['subtract', [5, 2], 3],
    ['subtract', { b: 2, a: 5 }, 3],
    ['subtract', [5], 5],
    ['subtract', [5, null], 5],
    ['get', ['x'], 'x'],
    ['get', { id: '' }, ''],
    ['flag', [false], false],
    ['tricky', [], [')', 1, -1]],
    ['tricky', { low: 3 }, [')', 1, 3]],
    ['sum', ['s', 1, 2], ['s', [1, 2]]],
    ['sum', ['s'], ['s', []]],
    ['sum', { label: 's', numbers: [3] }, ['s', [3]]],
    ['list', [1, 'a'], [1, 'a']],
    ['list', undefined, []],
    ['echo', { any: ['thing'] }, { any: ['thing'] }],
    ['echo', [1], [1]],
    ['echo', [], null],
    ['loose', undefined, 'none'],
    ['ping', {}, 'pong'],
    ['ping', [], 'pong'],
    ['parse', { id: '42' }, 42],
    ['parse', [42], 42],
    ['page', [], 1],
    ['lookup', ['z'], { sku: 'z', qty: 1 }],
    ['options', [], [null, ['x']]],
    ['options', { q: 'again' }, ['again', ['x']]],
    ['lines', [[line]], [true]],
    ['mixed', ['id', line], ['id', true]],
    ['piped', [1, 2], 12],
    ['renamed', ['Ada'], 'Ada'],
    ['wrapped', { b: 1, a: 3 }, 2],
  ])('%s takes %j', async (method, params, result) => {
    expect(await app.call(method, params)).toEqual({ jsonrpc: '2.0', result, id: 1 });
  });

  it.each([
    ['add', { a: 2 }, ['b:isNumber']],
    ['add', undefined, ['a:isNumber', 'b:isNumber']],
    ['add', ['2', 3], ['a:isNumber']],
    ['add', [1, 2, 3], ['[2]:maxParams']],
    ['add', { a: 1, b: 2, c: 3 }, ['c:whitelistValidation']],
    ['order', { lines: [line, line, line, { sku: 'a', qty: 0 }] }, ['lines[3].qty:min']],
    ['order', { lines: [7], gift: { qty: 1 } }, ['lines[0]:nestedValidation', 'gift.sku:isString']],
    ['subtract', [], ['a:isDefined']],
    ['subtract', ['5', '2'], ['a:isNumber', 'b:isNumber']],
    ['subtract', [null], ['a:isNumber']],
    ['subtract', { a: 1, c: 2 }, ['c:whitelistValidation']],
    ['get', [7], ['id:isString']],
    ['flag', ['true'], ['on:isBoolean']],
    ['typedSum', [1, 'two'], ['numbers[1]:isNumber']],
    ['list', { a: 1 }, [':isArray']],
    ['ping', [1], ['[0]:maxParams']],
    ['parse', ['4x'], ['id:pipe']],
    ['lines', [[line, { sku: 1, qty: 1 }]], ['lines[1].sku:isString']],
    ['lines', [[[]]], ['lines[0]:isObject']],
    ['lines', [line], ['lines:isArray']],
    ['mixed', ['id', 'text'], ['line:isObject']],
    ['mixed', { id: 'id', line: { sku: 'a' } }, ['line.qty:min', 'line.qty:isInt']],
  ])('%s refuses %j', async (method, params, violations) => {
    const reply = await app.call(method, params);
    expect(found(reply)).toEqual(violations);
    expect(reply.error).toMatchObject({ code: -32602, message: 'Invalid params' });
  });

  it('gives each violation its message', async () => {
    expect((await app.call('order', [[{ sku: 'a', qty: 0 }]])).error.data).toEqual({
      violations: [{ path: 'lines[0].qty', rule: 'min', message: 'qty must not be less than 1' }],
    });
  });

  it('transforms and validates exactly once, valid or not', async () => {
    Object.assign(counts, { transformed: 0, validated: 0 });
    expect((await app.call('counted', ['a'])).result).toBe('a!');
    expect((await app.call('counted', ['abcde'])).error.data.violations).toEqual([
      { path: 'text', rule: 'short', message: 'text is too long' },
    ]);
    expect(counts).toEqual({ transformed: 2, validated: 2 });
  });
});

describe('the option validation', () => {
  const app = useApp({ providers: [Methods] });

  it('selects groups per method', async () => {
    expect((await app.call('create', ['Ada'])).error).toBeUndefined();
    expect(found(await app.call('create', { id: 1, name: 'Ada' }))).toEqual([
      'id:whitelistValidation',
    ]);
    expect(found(await app.call('update', { name: 'Ada' }))).toEqual(['id:isInt']);
    expect((await app.call('update', [1, 'Ada'])).result).toEqual({ id: 1, name: 'Ada' });
  });

  it('drops unknown params when told to', async () => {
    expect((await app.call('lenient', { a: 1, b: 2, c: 3 })).result).toEqual({ a: 1, b: 2 });
  });

  it('is turned off by false', async () => {
    expect((await app.call('raw', ['x'])).result).toEqual({ a: 'x' });
  });

  it('applies to every method from forRoot', () =>
    withApp(
      {
        options: { validation: { transformOptions: { enableImplicitConversion: true } } },
        providers: [Methods],
      },
      async ({ call }) => {
        expect((await call('add', ['2', '3'])).result).toBe(5);
      },
    ));
});

describe("the app's own ValidationPipe", () => {
  const withPipe = (pipe: ValidationPipe, test: Parameters<typeof withApp>[1]) =>
    withApp({ providers: [Methods], configure: (app) => app.useGlobalPipes(pipe) }, test);

  it('works with its own options, and the boot says which option it overrides', () =>
    withPipe(new ValidationPipe(), async ({ call, logs }) => {
      expect((await call('scaled', { a: 1, b: 2, scale: 1, extra: true })).result).toEqual([
        'Object',
        3,
      ]);
      expect(logs).toContainEqual({
        level: 'warn',
        text: expect.stringMatching(/Methods\.update.*"validation" has no effect/),
      });
    }));

  it('gives violations whatever exception it makes', () =>
    withPipe(
      new ValidationPipe({ exceptionFactory: () => new UnprocessableEntityException() }),
      async ({ call }) => {
        expect(found(await call('add', [1]))).toEqual(['b:isNumber']);
      },
    ));

  it('keeps details back when it is told to', () =>
    withPipe(new ValidationPipe({ disableErrorMessages: true }), async ({ call }) => {
      expect(found(await call('add', [1]))).toEqual([':pipe']);
    }));

  it('does the job from @UsePipes too', () => {
    @RpcController()
    class Piped {
      @RpcMethod()
      @UsePipes(new ValidationPipe({ whitelist: true, transform: true }))
      run(dto: AddDto) {
        return dto;
      }
    }
    return withApp({ providers: [Piped] }, async ({ call }) => {
      expect((await call('run', { a: 1, b: 2, c: 3 })).result).toEqual({ a: 1, b: 2 });
    });
  });
});

// These tests are compiled by SWC, which records `Array` for a rest parameter.
it('checks the items of a rest parameter by the type that tsc records', () => {
  const { outputText } = transpileModule(
    '@RpcController() class Sum { @RpcMethod() sum(...numbers: number[]) { return numbers; } }',
    { compilerOptions: { target: 9, experimentalDecorators: true, emitDecoratorMetadata: true } },
  );
  const Sum = new Function('RpcController', 'RpcMethod', `${outputText}; return Sum;`)(
    RpcController,
    RpcMethod,
  );
  return withApp({ providers: [Sum] }, async ({ call }) => {
    expect((await call('sum', [1, 2])).result).toEqual([1, 2]);
    expect(found(await call('sum', [1, 'two']))).toEqual(['numbers[1]:isNumber']);
  });
});
