import { Injectable } from '@nestjs/common';
import { RpcContext, RpcController, RpcCtx, RpcMethod } from 'nestjs-jsonrpc-kit';
import { request, startApp } from './support/app';
import { httpServers } from './support/http-servers';
import { deferred, sleep, until } from './support/wait';

let events: string[];
let gate = deferred();
beforeEach(() => ((events = []), (gate = deferred())));

@Injectable()
class Database {
  onModuleDestroy() {
    events.push('database closed');
  }
}

@RpcController()
class Methods {
  @RpcMethod()
  async work(@RpcCtx() { signal }: RpcContext) {
    events.push('started');
    signal.onabort = () => events.push('aborted');
    await gate.promise;
    events.push('finished');
    return 'done';
  }
}

describe.each(httpServers)('shutdown on %s', (_, serve) => {
  it("refuses new calls, lets those in flight finish, and only then runs providers' hooks", async () => {
    const app = await startApp(serve({ providers: [Methods, Database] }));
    const inFlight = app.call('work');
    await until(() => events.length > 0);
    const closed = app.close();
    await sleep(20);

    const refused = await app.post(request('work'));
    expect([refused.status, refused.body.error]).toMatchObject([
      429,
      { code: -32005, data: { reason: 'shuttingDown' } },
    ]);
    gate.resolve();
    expect((await inFlight).result).toBe('done');
    await closed;
    expect(events).toEqual(['started', 'finished', 'database closed']);
  });

  it('ends what outlasts shutdownTimeoutMs', async () => {
    const app = await startApp(
      serve({ providers: [Methods, Database], options: { limits: { shutdownTimeoutMs: 20 } } }),
    );
    const inFlight = app.call('work');
    await until(() => events.length > 0);
    await app.close();
    expect((await inFlight).error.code).toBe(-32005);
    expect(events).toEqual(['started', 'aborted', 'database closed']);
  });
});
