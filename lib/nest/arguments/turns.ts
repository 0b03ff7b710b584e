// A validator that answers with a promise holds a kilobyte or so for each value until then, and a
// batch starts many at once. So calls with many values take turns, where their checks are such.
import { clearTimeout, setImmediate, setTimeout } from 'node:timers';
import { countValues, endingWith, FEW_VALUES } from '../../params/large/large-value.js';
import type { Undo } from '../../params/large/replace.js';
import type { Lifecycle } from '../../server/dispatch/lifecycle.js';
import { andThen, isThenable, type MaybeAsync } from '../../support/maybe-async.js';
import { HEAP_LIMIT } from '../../support/heap.js';
import type { Definition } from '../discovery/definition.js';
import type { Invocation } from '../pipeline/invocation.js';

/** Turns a call into its method's arguments. */
export type ResolveArguments = (invocation: Invocation) => MaybeAsync<unknown[]>;

const MAX_VALUES = Math.floor(HEAP_LIMIT / 16_384);
// A slow pipe must not hold up the others for long, and may itself wait for one of them.
const TURN_MS = 2000;

/** By definition, since a method in request scope gets a new resolver for each call. */
const methods = new WeakMap<Definition, { hasWaited: boolean }>();
const queue = new Set<() => void>();
let valuesInTurn = 0;

/** Has a method's calls wait while too many values are being checked, in the whole process. */
export function inTurns(definition: Definition, resolve: ResolveArguments): ResolveArguments {
  const method = methods.get(definition) ?? { hasWaited: false };
  methods.set(definition, method);
  return (invocation) => {
    if (!method.hasWaited) {
      const args = resolve(invocation);
      method.hasWaited = isThenable(args);
      return args;
    }
    const values = countValues(invocation.body, MAX_VALUES);
    if (values < FEW_VALUES) return resolve(invocation);
    return andThen(turnFor(values, invocation.call.life), (end) =>
      endingWith(end, () => resolve(invocation)),
    );
  };
}

function turnFor(values: number, life: Lifecycle): MaybeAsync<Undo> {
  if (valuesInTurn < MAX_VALUES) return begin(values);
  life.throwIfStopping();
  return new Promise((resolve, reject) => {
    const admit = (): void => resolve(begin(values));
    queue.add(admit);
    life.on('stopping', (reason) => {
      if (queue.delete(admit)) reject(reason);
    });
  });
}

function begin(values: number): Undo {
  let isOver = false;
  const end = (): void => {
    if (isOver) return;
    isOver = true;
    clearTimeout(timer);
    valuesInTurn -= values;
    admitWaiting();
  };
  const timer = setTimeout(end, TURN_MS).unref();
  valuesInTurn += values;
  // Not at once, or a batch of such calls would keep the event loop to itself.
  return () => void setImmediate(end);
}

function admitWaiting(): void {
  for (const admit of queue) {
    if (valuesInTurn >= MAX_VALUES) return;
    queue.delete(admit);
    admit();
  }
}
