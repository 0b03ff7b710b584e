import { Injectable, Scope, UsePipes, ValidationPipe } from '@nestjs/common';
import { APP_PIPE, ApplicationConfig, ExternalContextCreator } from '@nestjs/core';
import { IsString } from 'class-validator';
import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import { bootError, withApp } from '../support/app.js';

class Named {
  @IsString() name!: string;
}

@RpcController()
class UsersRpc {
  @RpcMethod() add(user: Named) {
    return user;
  }
}

const naming = (name: string) =>
  new RegExp(`needs "${name}" of .*@nestjs/core \\d+\\.\\d+\\.\\d+.*Update nestjs-jsonrpc-kit`);

describe('a missing internal of Nest stops the boot', () => {
  it.each([
    'validatorOptions',
    'isTransformEnabled',
    'isDetailedOutputDisabled',
    'transformOptions',
    'expectedType',
    'exceptionFactory',
  ])('ValidationPipe.%s', async (field) => {
    const pipe = new ValidationPipe({ whitelist: true });
    delete pipe[field];
    const providers = [UsersRpc, { provide: APP_PIPE, useValue: pipe }];
    expect(await bootError({ providers })).toMatch(naming(field));
  });

  it.each([
    ['guardsContextCreator', 'create'],
    ['interceptorsContextCreator', 'create'],
    ['filtersContextCreator', 'create'],
    ['pipesContextCreator', 'createConcreteContext'],
    ['guardsConsumer', 'tryActivate'],
    ['guardsConsumer', 'createContext'],
    ['interceptorsConsumer', 'intercept'],
  ])('ExternalContextCreator.%s, or its %s', async (part, method) => {
    const after = (remove: (creator: any) => unknown) =>
      bootError({ configure: (app) => remove(app.get(ExternalContextCreator)) });
    expect(await after((creator) => delete creator[part])).toMatch(naming(part));
    expect(await after((creator) => (creator[part][method] = undefined))).toMatch(naming(method));
  });

  it.each(['validate', 'toValidate', 'loadValidator', 'loadTransformer'])(
    'ValidationPipe.%s()',
    async (method) => {
      const pipe = Object.assign(new ValidationPipe(), { [method]: undefined });
      const providers = [UsersRpc, { provide: APP_PIPE, useValue: pipe }];
      expect(await bootError({ providers })).toMatch(naming(method));
    },
  );

  it.each(['exceptionMetatypes', 'func'])(
    "a filter entry's %s, with no filter in the app",
    async (member) => {
      const configure = (app: any) => {
        const creator = app.get(ExternalContextCreator).filtersContextCreator;
        const create = creator.createConcreteContext.bind(creator);
        creator.createConcreteContext = (...args: unknown[]) =>
          create(...args).map((entry: object) => ({ ...entry, [member]: undefined }));
      };
      expect(await bootError({ configure })).toMatch(naming(member));
    },
  );

  it('ApplicationConfig.getGlobalPipes', async () => {
    const configure = (app: any) => {
      app.get(ApplicationConfig).getGlobalPipes = undefined;
    };
    expect(await bootError({ configure })).toMatch(naming('getGlobalPipes'));
  });

  it.each([
    ['@nestjs/common/constants.js', 'GUARDS_METADATA'],
    ['@nestjs/common/enums/route-paramtypes.enum.js', 'RouteParamtypes'],
    ['@nestjs/core/router/request/request-constants.js', 'REQUEST_CONTEXT_ID'],
    ['@nestjs/core/router/route-params-factory.js', 'RouteParamsFactory'],
  ])('an export of %s', (path, name) => {
    // Nest itself stays as it was loaded, so that only the library meets the gap.
    const factory = '@nestjs/core/router/route-params-factory.js';
    const loaded = ['@nestjs/common', '@nestjs/core', factory].map((id) => [
      id,
      jest.requireActual(id),
    ]);
    const rest = { ...jest.requireActual(path), [name]: undefined };
    jest.isolateModules(() => {
      for (const [id, exports] of loaded) jest.doMock(id, () => exports);
      jest.doMock(path, () => rest);
      expect(() => jest.requireActual('nestjs-jsonrpc-kit')).toThrow(naming(name));
    });
    jest.dontMock(path);
  });
});

it('takes a request-scoped ValidationPipe, which has no fields at boot', () => {
  @Injectable({ scope: Scope.REQUEST })
  class ScopedPipe extends ValidationPipe {
    constructor() {
      super({ whitelist: true });
    }
  }
  @UsePipes(ScopedPipe)
  @RpcController()
  class ScopedRpc extends UsersRpc {}
  return withApp({ providers: [ScopedRpc] }, async (app) => {
    expect((await app.call('add', { name: 'Ann', role: 'admin' })).result).toEqual({ name: 'Ann' });
  });
});
