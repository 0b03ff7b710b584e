import { EventEmitter } from 'node:events';
import type { Readable } from 'node:stream';
import { UncarriedError } from '../../protocol/json/carried.js';
import { discard } from '../../protocol/json/uncarried.js';
import type { Call } from '../../server/dispatch/call.js';
import type { Failures } from '../../server/dispatch/failures.js';
import { watchResult } from '../../server/dispatch/result-watch.js';
import { statusFor } from '../errors/http-errors.js';

type HeaderValue = string | number | readonly string[];

interface RealResponse extends Record<string, unknown> {
  locals?: object;
  getHeader?(name: string): unknown;
  /** Express's. */
  append?(name: string, value: HeaderValue): unknown;
}

// An emitter works without its constructor, which sets up a table that few calls would use.
const Emitter = function () {} as unknown as new () => EventEmitter;
Emitter.prototype = EventEmitter.prototype;

/**
 * What enhancers get as the response, in the spellings of Express, Fastify and node:http. Headers
 * and cookies go on to the real reply; a status and a body are only recorded, for this call.
 */
export class StandInResponse extends Emitter {
  statusCode = 200;
  headersSent = false;
  /** What was sent. */
  body: unknown = undefined;
  /** Why the call must fail, once something has tried to stream its reply. */
  refusal: Error | undefined = undefined;
  req: object | undefined = undefined;
  readonly #call: Call;
  readonly #real: RealResponse | undefined;
  readonly #failures: Failures;
  #locals: object | undefined;
  #isFinished = false;
  #isWatching = false;

  constructor(call: Call, failures: Failures) {
    super();
    this.#call = call;
    this.#failures = failures;
    this.#real = call.exchange.origin.response as RealResponse | undefined;
  }

  /** `once` comes through here too. */
  override on(event: string | symbol, listener: Parameters<EventEmitter['on']>[1]): this {
    if (!this.#isWatching && (event === 'finish' || event === 'close')) {
      this.#isWatching = true;
      // A call that times out has ended, though its handler may never return.
      this.#call.life.on('stopping', (reason) => this.finish(statusFor(reason)));
    }
    return super.on(event, listener);
  }

  /** A stream announces itself here when it is piped. Its content has nowhere to go. */
  override emit(event: string | symbol, ...args: unknown[]): boolean {
    if (event === 'pipe') {
      const [source] = args as [Partial<Readable>];
      source.unpipe?.(this as never);
      discard(source);
      this.write();
    }
    return super.emit(event, ...args);
  }

  /** Fails the call. Throwing would end the process, where a stream's listener is the caller. */
  write(): boolean {
    this.refusal ??= new UncarriedError(
      'The response of a call cannot stream; send its content as plain data, or use a REST route',
    );
    this.emit('written');
    return true;
  }

  /** Tells the listeners of `finish` and `close`, once, that the call has ended. */
  finish(status: number): void {
    if (this.#isFinished) return;
    this.#isFinished = true;
    this.statusCode = status;
    if (this.eventNames().length === 0) return;
    for (const event of ['finish', 'close']) {
      try {
        this.emit(event);
      } catch (thrown) {
        this.#failures.log(this.#call, `broke a listener of "${event}"`, thrown);
      }
    }
  }

  get raw(): this {
    return this;
  }

  get request(): object | undefined {
    return this.req;
  }

  get sent(): boolean {
    return this.headersSent;
  }

  get writableEnded(): boolean {
    return this.headersSent || this.#isFinished;
  }

  get locals(): object {
    return (this.#locals ??= { ...this.#real?.locals });
  }

  status(code: number): this {
    if (!this.writableEnded) this.statusCode = code;
    return this;
  }

  code(code: number): this {
    return this.status(code);
  }

  send(body?: unknown): this {
    watchResult(body, this.#call);
    if (this.headersSent || this.refusal) return this;
    this.headersSent = true;
    this.body = body;
    this.emit('written');
    return this;
  }

  json(body?: unknown): this {
    return this.send(body);
  }

  end(body?: unknown): this {
    return this.send(body);
  }

  sendStatus(code: number): this {
    return this.status(code).send();
  }

  /** Recorded without its address: an RPC caller cannot follow it. */
  redirect(): this {
    return this.sendStatus(302);
  }

  writeHead(code: number, ...rest: unknown[]): this {
    const headers = rest.at(-1);
    if (typeof headers === 'object') this.set(headers as Record<string, HeaderValue>);
    return this.status(code);
  }

  /** The codec decides the media type. */
  type(): this {
    return this;
  }

  contentType(): this {
    return this;
  }

  setHeader(name: string, value: HeaderValue): this {
    this.#call.setHeader(name, value);
    return this;
  }

  set(name: string | Record<string, HeaderValue>, value: HeaderValue = ''): this {
    for (const entry of Object.entries(typeof name === 'string' ? { [name]: value } : name))
      this.setHeader(...entry);
    return this;
  }

  header(name: string | Record<string, HeaderValue>, value?: HeaderValue): this {
    return this.set(name, value);
  }

  headers(headers: Record<string, HeaderValue>): this {
    return this.set(headers);
  }

  append(name: string, value: HeaderValue): this {
    return this.setHeader(
      name,
      [this.#call.exchange.headers?.[name.toLowerCase()] ?? [], value].flat().map(String),
    );
  }

  appendHeader(name: string, value: HeaderValue): this {
    return this.append(name, value);
  }

  vary(field: string): this {
    return this.append('vary', field);
  }

  getHeader(name: string): unknown {
    return this.#call.exchange.headers?.[name.toLowerCase()] ?? this.#real?.getHeader?.(name);
  }

  get(name: string): unknown {
    return this.getHeader(name);
  }

  getHeaders(): Record<string, unknown> {
    return { ...this.#call.exchange.headers };
  }

  hasHeader(name: string): boolean {
    return this.getHeader(name) !== undefined;
  }

  removeHeader(name: string): this {
    Reflect.deleteProperty(this.#call.exchange.headers ?? {}, name.toLowerCase());
    return this;
  }

  cookie(...args: unknown[]): this {
    return this.#forward('cookie', args);
  }

  setCookie(...args: unknown[]): this {
    return this.#forward('setCookie', args);
  }

  clearCookie(...args: unknown[]): this {
    return this.#forward('clearCookie', args);
  }

  signCookie(value: string): unknown {
    return this.#ask('signCookie', value);
  }

  unsignCookie(value: string): unknown {
    return this.#ask('unsignCookie', value);
  }

  #ask(method: string, value: string): unknown {
    const real = this.#real;
    if (typeof real?.[method] !== 'function')
      throw new TypeError(`${method}() needs a Fastify reply, and @fastify/cookie with a secret.`);
    return Reflect.apply(real[method], real, [value]);
  }

  #forward(method: string, args: unknown[]): this {
    const real = this.#real;
    if (this.#call.life.isAnswered || typeof real?.[method] !== 'function') return this;
    // Express writes its cookie at once, so those that were set as headers must go before it.
    const { headers } = this.#call.exchange;
    if (real.append && headers?.['set-cookie']) {
      const sent = [real.getHeader?.('set-cookie')].flat();
      const waiting = [headers['set-cookie']].flat().filter((cookie) => !sent.includes(cookie));
      real.append('set-cookie', waiting);
      delete headers['set-cookie'];
    }
    Reflect.apply(real[method], real, args);
    return this;
  }
}
