import { RpcController, RpcMethod, RpcSubscription } from 'nestjs-jsonrpc-kit';
import { finalize, from, mergeMap, NEVER, of, range, take, throwError } from 'rxjs';
import { withConnection } from '../support/raw-connection';
import { nextTurn } from '../support/wait';

const sources = {
  completes: () => from(nextTurn(1)),
  fails: () => from(nextTurn(1)).pipe(mergeMap(() => throwError(() => new Error('source')))),
  'ends at once': () => of(1),
};
const broken = (name: string) =>
  (sources[name as 'completes'] ?? (() => NEVER))().pipe(
    finalize(() => {
      throw new Error('teardown');
    }),
  );

const masked = {
  code: -32603,
  message: 'Internal error',
  data: { correlationId: expect.any(String) },
};

const expectedEvents: Record<string, object[]> = {
  completes: [{ result: 1 }, { error: masked }],
  fails: [{ error: masked }],
  'ends at once': [{ result: 1 }, { done: true }],
};

@RpcController()
class Methods {
  @RpcMethod() once(name: string) {
    return broken(name);
  }
  @RpcMethod() endless() {
    return range(1, Infinity);
  }
  @RpcSubscription() follow(name: string) {
    return broken(name);
  }
}

// An uncaught exception fails the test that is running.
describe.each([[[]], [[{ intercept: (_: unknown, next: any) => next.handle() }]]])(
  'with the interceptors %j',
  (interceptors) => {
    it.each(Object.keys(sources))(
      'a teardown that throws harms nothing when the source %s',
      (name) =>
        withConnection(
          'tcp, line',
          { providers: [Methods], configure: (app) => app.useGlobalInterceptors(...interceptors) },
          async (raw) => {
            expect(await raw.call('once', [name])).toEqual({
              jsonrpc: '2.0',
              id: 1,
              // A teardown that runs before the answer fails the call.
              ...(name === 'ends at once' ? { result: 1 } : { error: masked }),
            });
            const { result: subscription } = await raw.call('follow', [name]);
            const events = expectedEvents[name];
            expect((await raw.take(events.length)).map(({ params }) => params)).toEqual(
              events.map((event) => ({ subscription, ...event })),
            );
            // Nothing else was sent, and the connection still serves.
            expect(await raw.call('rpc.unsubscribe', [subscription])).toMatchObject({
              result: false,
            });
            expect(raw.isClosed).toBe(false);
          },
        ),
    );
  },
);

it('lets an interceptor stop a source that emits without a pause', () => {
  const configure = (app: any) =>
    app.useGlobalInterceptors({
      intercept: (_: unknown, next: any) => next.handle().pipe(take(3)),
    });
  return withConnection('tcp, line', { providers: [Methods], configure }, async (raw) => {
    expect((await raw.call('endless')).result).toBe(3);
  });
});
