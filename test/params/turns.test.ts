import { AsyncLocalStorage } from 'node:async_hooks';
import { getHeapStatistics } from 'node:v8';
import { UsePipes } from '@nestjs/common';
import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import { useApp } from '../support/app';

// So many values fill all the room for checks that wait.
const FULL = Array(Math.ceil(getHeapStatistics().heap_size_limit / 16_384)).fill(0);
const SOME = Array(200).fill(0);

const store = new AsyncLocalStorage<string>();
let piped: number[];
let inPipe: (items: unknown[]) => unknown;

const pipe = {
  async transform(items: unknown[]) {
    piped.push(items.length);
    await inPipe(items);
    return items;
  },
};

@RpcController()
@UsePipes(pipe)
class Methods {
  @RpcMethod() count(items: unknown[]) {
    return { count: items.length, store: store.getStore() };
  }
}

const app = useApp({ providers: [Methods] });
const count = (items: unknown[], signal?: AbortSignal) =>
  app.server.call('count', items, { signal });

/** Starts a call that fills the room, and stays in its pipe until the function is called. */
function fillRoom() {
  let release = () => {};
  const held = new Promise<void>((resolve) => (release = resolve));
  inPipe = (items) => (items.length === FULL.length ? held : undefined);
  const filling = count(FULL);
  return () => (release(), filling);
}

beforeEach(async () => {
  piped = [];
  inPipe = () => undefined;
  await count([]);
  await new Promise(setImmediate);
  piped = [];
});

it('has a call with many values wait, in its own context, and lets a small one pass', async () => {
  const release = fillRoom();
  const waiting = store.run('mine', () => count(SOME));
  await count([1]);
  expect(piped).toEqual([FULL.length, 1]);
  await release();
  expect(await waiting).toEqual({ count: 200, store: 'mine' });
});

it('never checks a call that is given up while it waits', async () => {
  const release = fillRoom();
  const controller = new AbortController();
  const waiting = count(SOME, controller.signal);
  controller.abort();
  await expect(waiting).rejects.toMatchObject({ code: -32800 });
  await release();
  await count([...SOME, 0]);
  expect(piped).toEqual([FULL.length, 201]);
});

it('ends the turn of a pipe that waits for another such call', async () => {
  inPipe = (items) => (items.length === FULL.length ? count(SOME) : undefined);
  expect(await count(FULL)).toMatchObject({ count: FULL.length });
  expect(piped).toEqual([FULL.length, 200]);
});
