import type { RpcId, RpcRequest } from '../../protocol/codec.js';
import type { RpcMethodInfo } from '../../protocol/method.js';
import { LAST_EVENT_ID, WANTS_PROGRESS, type RpcProgress } from '../../protocol/streams.js';
import type { RpcError } from '../../protocol/rpc-error.js';
import type { RpcPeer } from '../seams/peer.js';
import { RpcContext } from '../seams/context.js';
import { type RpcHeaders } from '../seams/headers.js';
import { Lifecycle } from './lifecycle.js';
import type { RpcOrigin } from '../seams/message.js';
import { STANDARD_EVENTS, type EventFormat } from '../reading/subscription-styles.js';
import { copyUser } from '../user/copy-user.js';

/** A method, ready to run. */
export interface Route {
  readonly info: RpcMethodInfo;
  /** Returns the result or a promise of it, or throws. */
  readonly invoke: (call: Call) => unknown;
  /** Has the last word on a result or an event: returns what may go out, or throws. */
  readonly shape?: ((value: unknown) => unknown) | undefined;
}

/** What a call knows of the message that it came in. */
export interface Message {
  readonly origin: RpcOrigin;
  readonly isBatch: boolean;
  /** False for an in-process call, whose outcome is handed over as it is. */
  readonly isEncoded: boolean;
  readonly correlationId: string;
  /** The headers that its calls have set. */
  readonly headers: Record<string, string | string[]> | undefined;
  readonly connection: CallConnection | undefined;
  /** Takes its calls' progress, where a feature has its own way to send that. */
  readonly onProgress: ((progress: RpcProgress) => void) | undefined;
  /** Those that its calls have opened. They wait for its reply to be sent. */
  subscriptions: EventSink[] | undefined;
  setHeader(name: string, value: string | number | readonly string[]): void;
  once<T>(key: object, compute: () => T): T;
}

/** What a call knows of the connection that it came on. */
export interface CallConnection {
  /** None for a stream over HTTP, which has no way back. */
  readonly sharedPeer: RpcPeer | undefined;
  /** Sends a call's progress, unless the caller is not keeping up. */
  progress(call: Call, progress: RpcProgress): void;
  /** A result, or a promise of it where large results must take turns to be encoded. */
  inTurn(result: unknown): unknown;
  /** Opens a subscription for a call, or throws the reason why not. */
  subscribe(call: Call): EventSink;
  /** What the connection itself does for a request, past all middleware; nothing for a method's. */
  controlFor(request: RpcRequest): (() => unknown) | undefined;
}

/** An open subscription, as its source sees it. */
export interface EventSink {
  readonly id: string;
  readonly call: Call;
  readonly isEnded: boolean;
  /** Releases the source. Set by whoever subscribes to it. */
  onEnd: (() => void) | undefined;
  next(event: unknown): void;
  complete(): void;
  fail(thrown: unknown): void;
  /** Resolves when the peer can take another event, or the subscription has ended. */
  ready(): Promise<void>;
  /** The message with its call has been answered: events may follow, if the call succeeded. */
  open(): void;
}

/** A value that no codec can carry, and where it was. */
export interface Finding {
  value: object;
  kind: string;
  path: string[];
}

const NO_HEADERS: RpcHeaders = Object.freeze({});
/** Stands for the user until something sets one. */
const FROM_ORIGIN = Symbol('the user of the origin');

/** One call on its way through: the `RpcContext` that users see, and its outcome. */
export class Call extends RpcContext {
  params: unknown;
  result: unknown = undefined;
  /** In a batch, only its codes may remain once it is encoded. */
  error: RpcError | undefined = undefined;
  /** The encoded outcome; none for a notification. */
  reply: string | undefined = undefined;
  readonly life = new Lifecycle();
  startedAt = 0;
  /** The streams and the like in its result, to be closed when it ends. */
  watched: Finding[] | undefined = undefined;
  /** Cuts it off at its `timeoutMs`. */
  timer: NodeJS.Timeout | undefined = undefined;
  /** The request that enhancers see. Once it exists, it holds the user. */
  view: { user?: unknown } | undefined = undefined;
  /** What runs in place of middleware and a method, for a connection's own requests. */
  control: (() => unknown) | undefined = undefined;
  /** How its events are sent, if it opens a subscription. */
  events: EventFormat = STANDARD_EVENTS;
  #user: unknown = FROM_ORIGIN;
  #originUser: unknown;
  #state: Record<string, unknown> | undefined;

  constructor(
    readonly request: RpcRequest,
    readonly route: Route | undefined,
    readonly exchange: Message,
    readonly endpoint: string,
  ) {
    super();
    this.params = request.params;
  }

  get method(): string {
    return this.route?.info.name ?? this.request.method;
  }

  get methodInfo(): RpcMethodInfo | undefined {
    return this.route?.info;
  }

  get id(): RpcId | undefined {
    return this.request.id;
  }

  get isNotification(): boolean {
    return this.request.id === undefined;
  }

  get transport(): string {
    return this.exchange.origin.transport;
  }

  get headers(): RpcHeaders {
    return this.exchange.origin.headers ?? NO_HEADERS;
  }

  get ip(): string | undefined {
    return this.exchange.origin.ip;
  }

  get user(): unknown {
    if (this.view) return this.view.user;
    return this.#user === FROM_ORIGIN ? this.originUser : this.#user;
  }

  set user(user: unknown) {
    if (this.view) this.view.user = user;
    else this.#user = user;
  }

  /** Whether its user is one that the message came with, and so may yet have to be copied. */
  get hasSharedUser(): boolean {
    return this.#user === FROM_ORIGIN && this.exchange.origin.user !== undefined;
  }

  /** The user that the message came with, copied for this call when it is first asked for. */
  get originUser(): unknown {
    const { origin, isBatch } = this.exchange;
    // A lone HTTP call has the request's very user, as a REST route does.
    if (origin.response && !this.peer && !isBatch) return origin.user;
    return (this.#originUser ??= copyUser(origin.user));
  }

  get signal(): AbortSignal {
    return this.life.signal;
  }

  get state(): Record<string, unknown> {
    return (this.#state ??= {});
  }

  get meta(): Record<string, unknown> {
    return (this.request.meta ??= {});
  }

  get correlationId(): string {
    return this.exchange.correlationId;
  }

  get peer(): RpcPeer | undefined {
    return this.exchange.connection?.sharedPeer;
  }

  override get lastEventId(): string | undefined {
    const id = this.request.meta?.[LAST_EVENT_ID];
    return typeof id === 'string' ? id : undefined;
  }

  override progress(progress: number, total?: number, message?: string): void {
    if (this.life.isAnswered || this.isNotification) return;
    const { onProgress, connection } = this.exchange;
    const report = { progress, total, message };
    if (onProgress) onProgress(report);
    else if (this.request.meta?.[WANTS_PROGRESS] === true) connection?.progress(this, report);
  }

  setHeader(name: string, value: string | number | readonly string[]): void {
    this.exchange.setHeader(name, value);
  }

  oncePerMessage<T>(key: object, compute: () => T): T {
    return this.exchange.once(key, compute);
  }

  /** What a logger may print: no headers, no params, and no way back to the socket. */
  toJSON(): object {
    const { method, id, endpoint, transport, ip, correlationId } = this;
    return { method, id, endpoint, transport, ip, correlationId };
  }
}
