import { TimedOutError } from '../../protocol/standard-errors.js';
import type { Call } from './call.js';

const SETTLED = Promise.resolve();

/**
 * Starts the timers of calls that wait. Many wait only for promises that are settled already, so a
 * timer starts once the microtasks have run, and only if its call is still unanswered.
 */
export class Timeouts {
  #waiting: Call[] = [];

  constructor(private readonly defaultMs: number) {}

  watch(call: Call): void {
    // A tick that a microtask asks for comes after all the other microtasks.
    if (this.#waiting.push(call) === 1) void SETTLED.then(() => process.nextTick(this.#start));
  }

  readonly #start = (): void => {
    const waiting = this.#waiting;
    this.#waiting = [];
    for (const call of waiting) {
      if (call.life.isAnswered) continue;
      const max = call.route?.info.options.timeoutMs ?? this.defaultMs;
      call.timer = setTimeout(cutOff, max, call, max);
    }
  };
}

function cutOff(call: Call, max: number): void {
  call.life.moveTo('cutOff', new TimedOutError({ limit: 'timeoutMs', max }));
}
