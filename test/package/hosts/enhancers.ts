import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { call, platforms, withApp } from './support.js';
import {
  Controller,
  Inject,
  Injectable,
  Scope,
  UseGuards,
  UseInterceptors,
  UsePipes,
} from '@nestjs/common';
import { APP_GUARD, APP_INTERCEPTOR, APP_PIPE, REQUEST } from '@nestjs/core';
import { RpcController, RpcMethod, RpcServer } from 'nestjs-jsonrpc-kit';
import { map } from 'rxjs';

@Injectable({ scope: Scope.REQUEST })
class Scoped {
  constructor(@Inject(REQUEST) private readonly request: any) {}
  canActivate() {
    return this.request.headers.key === 'right';
  }
  intercept(_context, next) {
    return next.handle().pipe(map((value) => `${value} ${this.request.headers.key}`));
  }
  transform(value) {
    return `${value} ${this.request.headers.key}`;
  }
}

const marked = ['hi right', 'hi wrong'];
const kinds = [
  { kind: 'guard', token: APP_GUARD, Use: UseGuards, expected: ['hi', -32003] },
  { kind: 'interceptor', token: APP_INTERCEPTOR, Use: UseInterceptors, expected: marked },
  { kind: 'pipe', token: APP_PIPE, Use: UsePipes, expected: marked },
];

const outcomes = (origin: string) =>
  Promise.all(['right', 'wrong'].map((key) => call(origin, 'say', ['hi'], { key })));

for (const { kind, token, Use, expected } of kinds) {
  for (const level of ['global', 'class', 'method']) {
    describe(`a request-scoped ${kind}, ${level}`, () => {
      const at = (place: string) => (place === level ? [Scoped] : []);
      const globals = at('global').map((useClass) => ({ provide: token, useClass }));

      @Use(...at('class'))
      @RpcController()
      class SayRpc {
        @Use(...at('method'))
        @RpcMethod()
        say(text: string) {
          return text;
        }
      }
      // It makes the enhancer known to the module, though not as one of SayRpc's.
      @Use(Scoped)
      @Controller()
      class Neighbour {}

      for (const platform of platforms) {
        test(`runs for a provider on ${platform}`, () =>
          withApp({ platform, providers: [SayRpc, ...globals] }, async (origin) =>
            assert.deepEqual(await outcomes(origin), expected),
          ));
      }

      test('runs for a controller, beside another user', () =>
        withApp({ controllers: [Neighbour, SayRpc], providers: globals }, async (origin) =>
          assert.deepEqual(await outcomes(origin), expected),
        ));

      if (level === 'global' && kind !== 'pipe') {
        test('runs for a method that is added at run time', () =>
          withApp({ providers: globals }, async (origin, app) => {
            app.get(RpcServer).add('say', ([text]: string[]) => text);
            assert.deepEqual(await outcomes(origin), expected);
          }));
      }

      const indirect = {
        useClass: { provide: 'say', useClass: SayRpc },
        useValue: { provide: 'say', useValue: new SayRpc() },
        useFactory: { provide: SayRpc, useFactory: () => new SayRpc() },
      };
      for (const [how, provider] of Object.entries(indirect)) {
        test(`runs, or stops the boot, for ${how}`, () =>
          withApp({ controllers: [Neighbour], providers: [provider, ...globals] }, async (origin) =>
            assert.deepEqual(await outcomes(origin), expected),
          ).catch((error) => assert.match(error.message, /Nest would not run Scoped/)));
      }
    });
  }
}
