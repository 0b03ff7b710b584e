import { Logger } from '@nestjs/common';
import { once, setMaxListeners } from 'node:events';
import { inspect } from 'node:util';
import { InternalError, RpcError, TooManyRequestsError } from '../../client/index.js';
import { parseJson, stringifyJson } from '../../codec/index.js';
import { Callbacks } from './callbacks.js';
import { ScipError } from './errors.js';
import { callback } from './messages.js';
import type { ScipLedger, ScipLedgerContext, ScipOptions } from './options.js';
import type * as Scip from './types.js';

/** Who asks, and for how long they wait. */
export interface Caller extends ScipLedgerContext {
  owner: string;
}

interface Watch {
  owner: string;
  /** The contract and the event or function, as text to compare. */
  locator: string;
  target: string;
  params: Scip.ScipSubscription;
  controller: AbortController;
}

/** Runs invocations and subscriptions after their calls are answered, and posts what comes of them. */
export class Gateway {
  readonly #logger = new Logger('Scip');
  readonly #callbacks: Callbacks;
  readonly #invocations = new Map<AbortController, Promise<void>>();
  readonly #watches = new Set<Watch>();
  readonly #closing = new AbortController();

  constructor(
    private readonly ledger: ScipLedger,
    private readonly options: ScipOptions,
  ) {
    this.#callbacks = new Callbacks(options);
    // Each callback that waits for its retry listens.
    setMaxListeners(0, this.#closing.signal);
  }

  async invoke(params: Scip.ScipInvocation, caller: Caller): Promise<void> {
    const { maxTimeoutSeconds: longest = 3600, maxInvocations = 1000 } = this.options;
    const url = params.callbackUrl ? this.#callbacks.allow(params.callbackUrl) : undefined;
    const seconds = params.timeout || longest;
    if (seconds > longest)
      throw new ScipError('InvalidScipParam', `timeout must be at most ${longest} seconds`);
    await this.ledger.admit?.(params, caller);
    // A caller who was told of a failure must not find that it ran.
    caller.signal.throwIfAborted();
    checkRoom(this.#invocations.size, 'maxInvocations', maxInvocations);

    const controller = new AbortController();
    const { signal } = controller;
    const timer = setTimeout(
      () => controller.abort(new ScipError('Timeout', `No result within ${seconds} seconds`)),
      seconds * 1000,
    );
    const run = async (): Promise<Scip.ScipResponse> => {
      const givenUp = once(signal, 'abort').then(() => Promise.reject(signal.reason as Error));
      const outputs = Promise.resolve().then(() =>
        this.ledger.invoke(params, { ...caller, signal }),
      );
      const parameters = await Promise.race([givenUp, outputs]);
      return toCallback({ parameters, isoTimestamp: now() }, params);
    };
    const done = run()
      .catch((thrown: unknown) => this.#toFailure(signal.aborted ? signal.reason : thrown, params))
      .finally(() => clearTimeout(timer))
      .then((message) => {
        if (url) return this.#post(url, message, this.#closing.signal);
        return undefined;
      })
      .finally(() => this.#invocations.delete(controller));
    this.#invocations.set(controller, done);
  }

  async subscribe(params: Scip.ScipSubscription, caller: Caller): Promise<void> {
    const url = this.#callbacks.allow(params.callbackUrl);
    const { correlationIdentifier } = params;
    const replaced = (): Watch[] =>
      correlationIdentifier === undefined ? [] : this.#matching({ correlationIdentifier }, caller);
    const controller = new AbortController();
    const { signal } = controller;
    const checkRoomLeft = (): void =>
      checkRoom(
        this.#watches.size - replaced().length,
        'maxSubscriptions',
        this.options.maxSubscriptions ?? 10_000,
      );
    try {
      checkRoomLeft();
      const target = targetOf(params);
      const source = await this.ledger.subscribe(params, { ...caller, signal });
      caller.signal.throwIfAborted();
      checkRoomLeft();
      for (const watch of replaced()) this.#end(watch);
      const { owner, locator } = caller;
      const watch = { owner, locator: String(locator), target, params, controller };
      this.#watches.add(watch);
      void this.#forward(source, url, watch);
    } catch (thrown) {
      controller.abort();
      throw thrown;
    }
  }

  unsubscribe(params: Scip.ScipUnsubscription, caller: Caller): void {
    for (const watch of this.#matching(params, caller)) this.#end(watch);
  }

  /** Tells every caller who waits that nothing more will come, with one attempt each. */
  async onModuleDestroy(): Promise<void> {
    const reason = new ScipError('ConnectionException', 'The gateway is shutting down');
    this.#closing.abort();
    for (const controller of this.#invocations.keys()) controller.abort(reason);
    const farewells = [...this.#watches].map((watch) => {
      this.#end(watch);
      const { params } = watch;
      return this.#post(
        new URL(params.callbackUrl),
        this.#toFailure(reason, params),
        this.#closing.signal,
      );
    });
    await Promise.all([...farewells, ...this.#invocations.values()]);
  }

  #matching(params: Scip.ScipUnsubscription, { owner, locator }: Caller): Watch[] {
    const { parameters, correlationIdentifier: id } = params;
    const target = parameters && targetOf(params);
    const contract = String(locator);
    return [...this.#watches].filter(
      (watch) =>
        watch.owner === owner &&
        watch.locator === contract &&
        (!target || watch.target === target) &&
        (id === undefined || watch.params.correlationIdentifier === id),
    );
  }

  #end(watch: Watch): void {
    this.#watches.delete(watch);
    watch.controller.abort();
  }

  async #forward(
    source: AsyncIterable<Scip.ScipOccurrence>,
    url: URL,
    watch: Watch,
  ): Promise<void> {
    const { signal } = watch.controller;
    try {
      for await (const occurrence of source) {
        if (!signal.aborted) await this.#post(url, toCallback(occurrence, watch.params), signal);
        if (signal.aborted) break;
      }
    } catch (thrown) {
      if (!signal.aborted) await this.#post(url, this.#toFailure(thrown, watch.params), signal);
    }
    this.#end(watch);
  }

  async #post(url: URL, message: Scip.ScipResponse, giveUp: AbortSignal): Promise<void> {
    const reason = await this.#callbacks
      .post(url, message, giveUp)
      .catch(() => 'it cannot be written as JSON');
    if (reason) this.#logger.warn(`A callback to ${url.origin} was not delivered: ${reason}`);
  }

  #toFailure(thrown: unknown, request: Correlated): Scip.ScipResponse {
    const error = thrown instanceof RpcError ? thrown : new InternalError();
    // As JSON, since it may quote the caller.
    if (error !== thrown)
      this.#logger.error(`The ledger failed: ${stringifyJson(inspect(thrown).slice(0, 4000))}`);
    const failed = { errorCode: error.code, errorMessage: error.message };
    return toCallback({ parameters: [], isoTimestamp: now(), ...failed }, request);
  }
}

type Correlated = Pick<Scip.ScipCallback, 'correlationIdentifier'>;

function toCallback(
  content: Scip.ScipCallback,
  { correlationIdentifier }: Correlated,
): Scip.ScipResponse {
  try {
    return callback({ ...content, correlationIdentifier });
  } catch (cause) {
    // The fault is the ledger's, so the caller must not get it as invalid params.
    throw new TypeError('Its result is no valid SCIP callback', { cause });
  }
}

/** Overloads differ in the types of their parameters. */
function targetOf({
  eventIdentifier,
  functionIdentifier,
  parameters = [],
}: Scip.ScipUnsubscription): string {
  const types = parameters.map(({ type }): unknown =>
    typeof type === 'string' ? parseJson(type, 128) : type,
  );
  return stringifyJson([eventIdentifier, functionIdentifier, types]);
}

function checkRoom(count: number, limit: string, max: number): void {
  if (count >= max) throw new TooManyRequestsError({ limit, max });
}

function now(): string {
  return new Date().toISOString();
}
