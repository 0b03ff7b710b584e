import { getEventListeners } from 'node:events';
import { RpcController, RpcCtx, RpcMethod, type RpcContext } from 'nestjs-jsonrpc-kit';
import { createClient } from 'nestjs-jsonrpc-kit/client';
import { tcpClient, tcpServer } from 'nestjs-jsonrpc-kit/tcp';
import { portOf, useApp } from '../support/app';

@RpcController()
class Methods {
  @RpcMethod() async askMany(aborts: boolean, @RpcCtx() { peer }: RpcContext) {
    const controller = new AbortController();
    const { signal } = controller;
    const calls = Array.from({ length: 12 }, () => peer!.call('ping', [], { signal }));
    const during = getEventListeners(signal, 'abort').length;
    if (aborts) controller.abort(new Error('enough'));
    const outcomes = await Promise.all(calls.map((call) => call.catch((error) => error.message)));
    return { during, outcomes, after: getEventListeners(signal, 'abort').length };
  }
}

const tcp = tcpServer({ port: 0 });
useApp({ providers: [Methods], options: { transports: [tcp] } });

it.each([
  ['are answered', false, 'pong'],
  ['are aborted', true, 'enough'],
])('calls to a peer share one abort listener until they %s', async (_, aborts, outcome) => {
  const transport = tcpClient({ port: portOf(tcp), handlers: { ping: () => 'pong' } });
  const client = createClient({ transport });
  const seen = await client.call('askMany', [aborts]).finally(() => client.close());
  expect(seen).toEqual({ during: 1, outcomes: Array(12).fill(outcome), after: 0 });
});
