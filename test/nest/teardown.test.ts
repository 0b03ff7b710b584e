import { RpcController, RpcMethod, RpcSubscription } from 'nestjs-jsonrpc-kit';
import { finalize, mergeMap, NEVER, of, range, take, throwError, timer } from 'rxjs';
import { withConnection } from '../support/raw-connection';
import { sleep } from '../support/wait';

const sources = {
  completes: () => timer(1),
  fails: () => timer(1).pipe(mergeMap(() => throwError(() => new Error('source')))),
  'ends at once': () => of(1),
};
const broken = (name: string) =>
  (sources[name as 'completes'] ?? (() => NEVER))().pipe(
    finalize(() => {
      throw new Error('teardown');
    }),
  );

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
            expect(await raw.call('once', [name])).toHaveProperty('id', 1);
            await raw.call('follow', [name]);
            await sleep(30);
            expect(JSON.parse(raw.texts.at(-1)!).params).toEqual(
              expect.objectContaining(name === 'fails' ? { error: expect.anything() } : {}),
            );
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
