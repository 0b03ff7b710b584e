import { BadRequestException, Injectable, ValidationPipe } from '@nestjs/common';
import * as transformer from 'class-transformer';
import { Expose, Type } from 'class-transformer';
import * as cv from 'class-validator';
import { createClient } from 'nestjs-jsonrpc-kit/client';
import { jsonRpc } from 'nestjs-jsonrpc-kit';
import { xmlRpc } from 'nestjs-jsonrpc-kit/xml-rpc';
import { platforms, TestApp, useApp, withApp } from '../support/app';
import { ask, expectSame, twins } from './twins';

class Name {
  @Expose({ name: 'first_name' }) @cv.IsOptional() @cv.IsString() firstName?: string;
  @cv.IsOptional() @cv.IsNumber({ maxDecimalPlaces: 2 }) height?: number;
}

class Team {
  @Expose({ name: 'team_lead' }) @cv.ValidateNested() @Type(() => Name) lead?: Name;
  @cv.ValidateNested() @Type(() => Name) members?: Name[];
  @cv.ValidateNested() @Type(() => Team) parent?: Team;
}

class Dated {
  @cv.IsOptional() @cv.IsDate() at?: Date;
  @cv.ValidateNested() @Type(() => Dated) before?: Dated;
}

class Login {
  @cv.MinLength(8) password!: string;
}

class Odd {
  // It borrows the name of a rule of the library's.
  @cv.IsOptional()
  @cv.ValidateBy({
    name: 'isEmail',
    validator: {
      validate: () => {
        throw new TypeError('The database is down');
      },
    },
  })
  email?: string;
  @cv.IsOptional() @cv.IsAlpha('xx' as never) word?: string;
}

class Promised {
  @cv.ValidatePromise() @cv.IsOptional() @cv.IsByteLength(1) text?: string;
  @Expose({ name: 'the_name' }) @cv.ValidateNested() @Type(() => Name) name?: Name;
}

class Pets {
  @cv.ValidateNested()
  @Type(() => Name, { discriminator: { property: 'kind', subTypes: [{ name: 'a', value: Name }] } })
  pets!: Name[];
}

class Taken {
  names: string[] = [];
}

@Injectable()
@cv.ValidatorConstraint({ name: 'isFree' })
class IsFree {
  constructor(private readonly taken: Taken) {}
  validate(name: string) {
    return !this.taken.names.includes(name);
  }
}

class SignUp {
  @cv.Validate(IsFree) name!: string;
}

const controllers = twins(({ Handlers, Handler, Whole, One }) => {
  @Handlers()
  class Forms {
    @Handler('name') name(@Whole() dto: Name) {
      return dto;
    }
    @Handler('team') team(@Whole() dto: Team) {
      return dto;
    }
    @Handler('dated') dated(@Whole() dto: Dated) {
      return dto;
    }
    @Handler('one') one(@One('name') dto: Name) {
      return dto;
    }
    @Handler('login') login(@Whole() dto: Login) {
      return dto;
    }
    @Handler('odd') odd(@Whole() dto: Odd) {
      return dto;
    }
    @Handler('promised') promised(@Whole() dto: Promised) {
      return dto;
    }
    @Handler('pets') pets(@Whole() dto: Pets) {
      return dto;
    }
    @Handler('signUp') signUp(@Whole() dto: SignUp) {
      return dto;
    }
  }
  return Forms;
});

class Subclassed extends ValidationPipe {}

const found = (error: any) =>
  error.data?.violations?.map(({ path, rule }: any) => `${path}:${rule}`);

describe.each([
  ['express', 'no pipe', () => []],
  ['fastify', 'a stock pipe', () => [new ValidationPipe({ transform: true })]],
  ['express', 'a subclass', () => [new Subclassed({ transform: true })]],
] as const)('on %s with %s', (platform, _, pipes) => {
  const app = useApp({
    platform,
    controllers,
    options: { codecs: [jsonRpc(), xmlRpc()] },
    configure: (nest) => nest.useGlobalPipes(...pipes()),
  });

  it.each([
    ['name', { first_name: 1 }, 'first_name:isString'],
    ['team', { team_lead: { first_name: 1 } }, 'team_lead.first_name:isString'],
    [
      'team',
      { parent: { members: [{}, { first_name: 1 }] } },
      'parent.members[1].first_name:isString',
    ],
    ['promised', { the_name: { first_name: 1 } }, 'the_name.first_name:isString'],
    // The libraries throw on these.
    ['name', { height: 1e-7 }, 'height:isNumber'],
    ['team', { members: [{ height: 1e-7 }] }, 'members[0].height:isNumber'],
    ['promised', { text: '\ud800' }, 'text:isByteLength'],
    ['pets', { pets: [null] }, 'pets[0]:isObject'],
  ])('refuses %s of %j with %s', async (name, input, violation) => {
    const { error } = await ask(app, 'rpc', name, input);
    expect([error.code, found(error)]).toEqual([-32602, [violation]]);
  });

  it.each([{ email: '\ud800@example.com' }, { word: 'a' }])(
    "takes a throw on %j for the app's own fault",
    async (input) => expect((await ask(app, 'rpc', 'odd', input)).error.code).toBe(-32603),
  );

  it.each([new Date(0), Buffer.from('ab')])('takes no %p over XML-RPC for a DTO', async (value) => {
    const client = createClient({ url: app.url, codec: xmlRpc() });
    const refusal = (name: string, params: object) =>
      client.call(`twin/${name}`, params).then(
        () => 'accepted',
        (error) => `${error.code} ${error.message}`,
      );
    expect(await refusal('team', [{}, [{}]])).toBe('accepted');
    expect(await refusal('dated', [new Date(0), { at: new Date(0) }])).toBe('accepted');
    expect(await refusal('dated', [new Date(0), value])).toMatch(/^-32602/);
    expect(await refusal('team', [value])).toMatch(/^-32602/);
    expect(await refusal('team', [{}, [{}, value]])).toMatch(/^-32602/);
    expect(await refusal('team', [{}, [], { team_lead: value }])).toMatch(/^-32602/);
    expect(await refusal('one', [value])).toMatch(/^-32602/);
  });

  it.each([new Date(0), new Uint8Array(2), new Map(), /a/])(
    'takes no %p for a param that is a DTO',
    async (value) => {
      const name = `take${app.server.methods().length}`;
      app.server.add(name, (dto) => dto, { params: Team });
      const error = await app.server.call(name, { parent: { members: [value] } }).catch((e) => e);
      expect(found(error)).toEqual(['parent.members[0]:isObject']);
      await expect(app.server.call(name, value as never)).rejects.toMatchObject({ code: -32602 });
    },
  );
});

describe.each(platforms)('a pipe on %s', (platform) => {
  const withPipe = (pipe: ValidationPipe, test: (app: TestApp) => unknown) =>
    withApp({ platform, controllers, configure: (nest) => nest.useGlobalPipes(pipe) }, test);

  it('uses its validatorPackage, and like REST that of the pipe made last', () => {
    const banned = { property: 'password', constraints: { banned: 'is banned' } };
    const validatorPackage = { validate: async () => [banned] };
    return withPipe(new ValidationPipe({ validatorPackage }), async (app) => {
      const input = { password: 'long enough' };
      expect(found((await expectSame(app, 'login', input)).rpc.error)).toEqual(['password:banned']);
      new ValidationPipe();
      expect((await expectSame(app, 'login', input)).rpc.verdict).toBe(200);
    });
  });

  it('uses its transformerPackage', () => {
    const plainToInstance = (type: any) => Object.assign(new type(), { password: 'replaced' });
    const transformerPackage = { ...transformer, plainToInstance };
    return withPipe(new ValidationPipe({ transform: true, transformerPackage }), async (app) => {
      expect((await expectSame(app, 'login', {})).rpc.value).toEqual({ password: 'replaced' });
    });
  });

  it.each([
    ['an unknown option', () => new ValidationPipe({ later: true } as object)],
    ['an unknown field', () => Object.assign(new ValidationPipe(), { later: true })],
    ['an option of an unknown kind', () => new ValidationPipe({ skipNullProperties: 1 as never })],
  ])('runs itself when it has %s', (_, make) =>
    withPipe(make(), async (app) => {
      const transform = jest.spyOn(ValidationPipe.prototype, 'transform');
      await expectSame(app, 'login', { password: 'long enough' });
      expect(transform).toHaveBeenCalledTimes(2);
      transform.mockRestore();
    }),
  );

  it('keeps values from its exceptionFactory when told to', () => {
    const seen: unknown[] = [];
    const pipe = new ValidationPipe({
      validationError: { value: false, target: false },
      exceptionFactory: (errors) => (seen.push(errors), new BadRequestException()),
    });
    return withPipe(pipe, async (app) => {
      await expectSame(app, 'login', { password: 'secret' });
      expect(seen).toStrictEqual([seen[0], seen[0]]);
      expect(JSON.stringify(seen)).not.toContain('secret');
    });
  });
});

it("gives each of two apps its own container's validators", async () => {
  const sharedPipe = new ValidationPipe();
  for (const [taken, free] of [
    ['ann', 'bob'],
    ['bob', 'ann'],
  ]) {
    await withApp(
      {
        controllers,
        providers: [IsFree, { provide: Taken, useValue: { names: [taken] } }],
        configure: (nest) => {
          cv.useContainer(nest, { fallbackOnErrors: true });
          nest.useGlobalPipes(sharedPipe);
        },
      },
      async (app) => {
        expect((await expectSame(app, 'signUp', { name: taken })).rpc.verdict).toBe(400);
        expect((await expectSame(app, 'signUp', { name: free })).rpc.verdict).toBe(200);
      },
    );
  }
});
