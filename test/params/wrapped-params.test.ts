import { ExecutionContext, UseGuards, ValidationPipe } from '@nestjs/common';
import { Exclude, Expose, Transform, Type } from 'class-transformer';
import { IsInt, IsObject, IsOptional, IsString, ValidateIf, ValidateNested } from 'class-validator';
import fc from 'fast-check';
import { RpcController, RpcMethod, RpcParams } from 'nestjs-jsonrpc-kit';
import { createZodDto, ZodValidationPipe } from 'nestjs-zod';
import { z } from 'zod';
import { AppSetup, platforms, useApp, withApp } from '../support/app';

class User {
  @IsString() name!: string;
}
class Optional {
  @IsOptional() @IsString() name?: string;
}
class ObjectFirst {
  @IsObject() meta!: object;
  @IsOptional() @IsString() name?: string;
}
class NestedFirst {
  @ValidateNested() @Type(() => User) meta!: User;
  @IsOptional() @IsInt() age?: number;
}
class SameName {
  @IsOptional() @IsObject() user?: object;
  @IsOptional() @IsString() name?: string;
}
class Invite {
  @IsOptional() @ValidateNested() @Type(() => User) user?: User;
  @IsString() name!: string;
}
class Transformed {
  @Transform(({ value }) => JSON.stringify(value)) @IsString() name!: string;
}
class Conditional {
  @ValidateIf(({ age }) => age) @IsString() name?: string;
  @IsOptional() @IsInt() age?: number;
}
class Hidden {
  @Exclude() @IsOptional() @IsInt() age?: number;
  @Exclude() user?: object;
  @Expose({ name: 'name' }) @IsOptional() @IsString() title?: string;
}

const DTOS = [User, Optional, ObjectFirst, NestedFirst, SameName, Transformed, Conditional, Hidden];
const Named = z.object({ name: z.string() });
const bodies: unknown[] = [];
const spy = {
  canActivate: (host: ExecutionContext) => bodies.push(host.switchToHttp().getRequest().body) > 0,
};

@RpcController()
@UseGuards(spy)
class Methods {
  @RpcMethod() add(user: User) {
    return user;
  }
  @RpcMethod() optional(user: Optional) {
    return user;
  }
  @RpcMethod() objectFirst(user: ObjectFirst) {
    return user;
  }
  @RpcMethod() nestedFirst(user: NestedFirst) {
    return user;
  }
  @RpcMethod() sameName(user: SameName) {
    return user;
  }
  @RpcMethod() invite(user: Invite) {
    return user;
  }
  @RpcMethod() many(ids: number[]) {
    return ids;
  }
  @RpcMethod('raw', { validation: false }) raw(user: User) {
    return user;
  }
  @RpcMethod('zod', { params: Named }) zod(user: object) {
    return user;
  }
  @RpcMethod('shares', { params: User }) shares(name: string) {
    return name;
  }
  @RpcMethod('ints', { params: { type: 'array', items: { type: 'integer' } } })
  ints(ids: number[]) {
    return ids;
  }
  @RpcMethod() piped(@RpcParams({ transform: Object.values }) ids: unknown[]) {
    return ids;
  }
}

const ann = { name: 'Ann' };

describe.each(platforms)('an argument inside the params, on %s', (platform) => {
  const app = useApp({ platform, providers: [Methods] });

  it.each<[string, unknown, unknown]>([
    ['add', [ann], ann],
    ['add', { user: ann }, ann],
    ['add', [{ name: 5 }], { name: 5 }],
    ['optional', [{}], {}],
    ['optional', { user: ann }, ann],
    ['objectFirst', { user: { meta: ann } }, { meta: ann }],
    ['nestedFirst', [{ meta: ann, age: 1 }], { meta: ann, age: 1 }],
    ['invite', { user: { user: ann, name: 'Bo' } }, { user: ann, name: 'Bo' }],
    ['many', { ids: [1, 2] }, [1, 2]],
    ['zod', [ann], ann],
    ['zod', { user: ann }, ann],
    ['shares', [ann], ann],
    ['ints', [[1, 2]], [1, 2]],
    ['ints', { ids: [1, 2] }, [1, 2]],
  ])('%s takes %j as %j, for guards too', async (method, wrapped, plain) => {
    bodies.length = 0;
    expect(await app.call(method, wrapped)).toEqual(await app.call(method, plain));
    expect(bodies).toEqual([plain, plain]);
  });

  it.each<[string, unknown, unknown]>([
    ['objectFirst', [ann], { meta: ann }],
    ['nestedFirst', [ann], { meta: ann }],
    ['sameName', { user: ann }, { user: ann }],
    ['many', [[1, 2]], [[1, 2]]],
    ['raw', [ann], { name: ann }],
    ['piped', { ids: [1] }, [[1]]],
  ])('%s reads %j as it stands', async (method, params, result) => {
    expect((await app.call(method, params)).result).toEqual(result);
  });

  it.each([[{ user: ann }], [[ann]]])('tells %j of the param that it left out', async (params) => {
    expect((await app.call('invite', params)).error.data.violations).toMatchObject([
      { path: 'name' },
    ]);
  });

  it.each([[{ user: ann, age: 1 }], [{ other: ann }], [[ann, ann]], [[{ $ne: null }]]])(
    'refuses %j',
    async (params) => expect((await app.call('optional', params)).error.code).toBe(-32602),
  );
});

class ZodUser extends createZodDto(Named) {}

@RpcController()
class ZodMethods {
  @RpcMethod() add(user: ZodUser) {
    return user;
  }
}

it.each([
  ['a ValidationPipe without a whitelist', Methods, new ValidationPipe()],
  ["nestjs-zod's pipe", ZodMethods, new ZodValidationPipe()],
])('takes the argument out under %s', (_, provider, pipe) =>
  withApp({ providers: [provider], configure: (app) => app.useGlobalPipes(pipe) }, async (app) => {
    expect((await app.call('add', [ann])).result).toEqual(ann);
    expect((await app.call('add', { user: ann })).result).toEqual(ann);
  }),
);

// A pipe of the app's own turns unwrapping off, so `plain` shows how the params read as they stand.
function twinsFor(type: new () => object) {
  class Twins {
    wrapped(user: object) {
      return user;
    }
    plain(user: object) {
      return user;
    }
  }
  RpcParams({ transform: (value) => value })(Twins.prototype, 'plain', 0);
  for (const key of ['wrapped', 'plain']) {
    Reflect.defineMetadata('design:paramtypes', [type], Twins.prototype, key);
    RpcMethod()(Twins.prototype, key, Object.getOwnPropertyDescriptor(Twins.prototype, key)!);
  }
  RpcController(type.name)(Twins);
  return Twins;
}

const withPipe = (options: object): AppSetup => ({
  configure: (app) => app.useGlobalPipes(new ValidationPipe(options)),
});

it.each<[string, AppSetup]>([
  ['the defaults', {}],
  ['unknown params dropped', { options: { validation: { forbidNonWhitelisted: false } } }],
  ['missing ones skipped', { options: { validation: { skipMissingProperties: true } } }],
  ['no validation', { options: { validation: false } }],
  ['a pipe without a whitelist', withPipe({})],
  ['implicit conversion', withPipe({ transformOptions: { enableImplicitConversion: true } })],
  [
    'extraneous values excluded',
    { options: { validation: { transformOptions: { excludeExtraneousValues: true } } } },
  ],
])('changes no call that succeeds as it stands, with %s', (_, setup) =>
  withApp({ ...setup, providers: DTOS.map(twinsFor) }, async ({ batch }) => {
    const value = fc.constantFrom<unknown>('Ann', 1, null, {}, ann, { meta: ann });
    const key = fc.constantFrom('name', 'meta', 'age', 'user', 'other');
    const params = fc
      .dictionary(key, value, { maxKeys: 2 })
      .chain((inner) => fc.constantFrom<unknown>([inner], { user: inner }));
    const samples = fc.sample(params, { seed: 1, numRuns: 50 });
    let compared = 0;
    for (const { name } of DTOS) {
      const plain = await batch(samples.map((sample) => [`${name}/plain`, sample]));
      const wrapped = await batch(samples.map((sample) => [`${name}/wrapped`, sample]));
      for (const [index, reply] of plain.entries()) {
        if (reply.error) continue;
        compared++;
        expect([name, samples[index], wrapped[index]]).toEqual([name, samples[index], reply]);
      }
    }
    expect(compared).toBeGreaterThan(50);
  }),
);
