import { ClassSerializerInterceptor, UseGuards, UseInterceptors } from '@nestjs/common';
import { Exclude } from 'class-transformer';
import {
  RpcContext,
  RpcController,
  RpcCtx,
  RpcError,
  RpcMethod,
  RpcSubscription,
} from 'nestjs-jsonrpc-kit';
import { concat, Observable, of, Subject, throwError } from 'rxjs';
import { deferred } from '../support/wait';

const fresh = () => ({
  signals: [] as AbortSignal[],
  pulled: 0,
  released: 0,
  feed: new Subject<unknown>(),
  gate: deferred(),
});
export const seen = fresh();
beforeEach(() => void Object.assign(seen, fresh()));

class User {
  name = 'Ada';
  @Exclude() password = 'secret';
}

@RpcController()
export class Methods {
  @RpcMethod() echo(params: unknown) {
    return params;
  }
  @RpcMethod() whoami(@RpcCtx() { user, transport, ip }: RpcContext) {
    return { user, transport, ip };
  }
  @RpcMethod() async hold(@RpcCtx() { signal }: RpcContext) {
    seen.signals.push(signal);
    await seen.gate.promise;
    return 'released';
  }
  @RpcMethod() count(@RpcCtx() { peer }: RpcContext) {
    return (peer!.state.count = Number(peer!.state.count ?? 0) + 1);
  }
  @RpcMethod() ask(method: string, @RpcCtx() { peer }: RpcContext, timeoutMs = 5000) {
    peer!.notify('asking', [method]);
    return peer!.call(method, [2, 3], { timeoutMs });
  }

  @RpcSubscription() values(values: unknown[]) {
    return of(...values);
  }
  @RpcSubscription(['feed', 'eth/newHeads']) feed(@RpcCtx() { signal }: RpcContext, label = '') {
    seen.signals.push(signal);
    return new Observable(
      (subscriber) => (
        label && subscriber.next(label),
        seen.feed.subscribe(subscriber),
        () => seen.released++
      ),
    );
  }
  @RpcSubscription() async *endless(size: number) {
    try {
      for (;;) yield [seen.pulled++, 'x'.repeat(size)];
    } finally {
      seen.released++;
    }
  }
  @RpcSubscription() @UseInterceptors(ClassSerializerInterceptor) async *users() {
    yield new User();
    yield new User();
  }
  @RpcSubscription() @UseGuards({ canActivate: () => false }) secret() {
    return of(1);
  }
  @RpcSubscription() failing(expected: boolean) {
    return concat(
      of(1),
      throwError(() => (expected ? new RpcError(7, 'Seven') : new Error('secret'))),
    );
  }
  @RpcSubscription() badTeardown() {
    return new Observable(() => () => {
      throw new Error('teardown');
    });
  }
  @RpcSubscription() noSource() {
    return 5;
  }
}
