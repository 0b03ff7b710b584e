import type { Readable, Writable } from 'node:stream';
import type { RpcEndpoint } from '../server/seams/endpoint.js';
import type { RpcOrigin } from '../server/seams/message.js';
import type { RpcTransport } from '../server/seams/transport.js';
import { offHeap } from '../support/socket-writes.js';
import { writerTo } from '../transports/stdio/take-stdout.js';
import { createFramer } from '../transports/stream/framing.js';
import { checkStdioOptions, type McpStdioOptions } from './options.js';
import { Service, type Turn } from './service.js';
import { toolNamer } from './tool-names.js';
import { Fault } from './wire.js';

const MAX_QUEUED = 16;
const EXIT_AFTER_MS = 1000;

/**
 * Serves methods as MCP tools on standard input and output. From this call on, all logs go to stderr.
 *
 * @example
 * JsonRpcModule.forRoot({
 *   transports: [mcpStdio({ name: 'shop', version: '1.0.0', tools: ['orders/*'] })],
 * });
 */
export function mcpStdio(options: McpStdioOptions): RpcTransport {
  checkStdioOptions(options);
  const { output = process.stdout } = options;
  // Now, not at the start: Nest logs as it boots.
  const write = writerTo(output);
  let session: StdioSession | undefined;
  return {
    toolNames: toolNamer(options),
    start(endpoint) {
      session = new StdioSession(options, endpoint, options.input ?? process.stdin, output, write);
    },
    stop: () => session?.stop(),
  };
}

/** One host, which may have many calls in flight. */
class StdioSession {
  readonly #service: Service;
  readonly #origin: RpcOrigin;
  /** Those that are cancelled are not answered. */
  readonly #running = new Map<Turn, { isCancelled: boolean }>();
  /** Requests that were read when there was no room. Reading goes on for a while, to find cancellations. */
  #queue: Turn[] = [];
  #hasEnded = false;
  #isStopped = false;

  constructor(
    private readonly options: McpStdioOptions,
    private readonly endpoint: RpcEndpoint,
    private readonly input: Readable,
    private readonly output: Writable,
    private readonly write: (data: string | Buffer) => void,
  ) {
    this.#service = new Service('mcpStdio()', options, endpoint);
    const headers = Object.entries(options.headers ?? {}).map(
      ([name, value]) => [name.toLowerCase(), value] as const,
    );
    this.#origin = { transport: 'mcp', headers: Object.fromEntries(headers) };
    const limit = { name: 'maxBodyBytes', max: endpoint.limits.maxBodyBytes };
    const framer = createFramer('line', limit, (line) => this.#read(line));
    const take = (chunk: Buffer): void => {
      try {
        if (!this.#hasEnded) framer.push(chunk);
      } catch (error) {
        // Where the next message begins cannot be known.
        this.#send(new Fault(400, -32600, (error as Error).message).toReply(undefined));
        this.#hasEnded = true;
      }
      this.#advance();
    };
    const end = (): void => {
      // A last line need not have its line end.
      if (framer.isPartial) take(Buffer.from('\n'));
      this.#hasEnded = true;
      this.#advance();
    };
    input.on('data', take).on('end', end).on('error', end);
    output.on('drain', () => this.#advance());
    output.on('error', () => {
      for (const turn of this.#running.keys()) turn.cancel();
      this.#queue.length = 0;
      end();
    });
  }

  stop(): void {
    this.#isStopped = true;
    // An open input would keep the process alive.
    this.input.destroy();
  }

  #advance(): void {
    if (this.#isStopped) return;
    const hasRoom = (): boolean =>
      this.#running.size < this.endpoint.limits.maxCallsPerConnection &&
      !this.output.writableNeedDrain;
    while (this.#queue.length > 0 && hasRoom()) this.#start(this.#queue.shift() as Turn);
    if (this.#queue.length >= MAX_QUEUED) this.input.pause();
    else this.input.resume();
    if (this.#hasEnded && this.#queue.length === 0 && this.#running.size === 0) this.#finish();
  }

  #read(line: Buffer): void {
    const turn = this.#service.read(line, this.#origin, undefined);
    if (turn.message?.method === 'notifications/cancelled')
      this.#cancel(turn.message.params.requestId);
    else this.#queue.push(turn);
    this.#advance();
  }

  #start(turn: Turn): void {
    const state = { isCancelled: false };
    this.#running.set(turn, state);
    const notify = (text: string): void => {
      if (!this.output.writableNeedDrain) this.#send(text);
    };
    void Promise.resolve(turn.answer(notify)).then(({ body }) => {
      this.#running.delete(turn);
      if (body !== undefined && !state.isCancelled) this.#send(body);
      this.#advance();
    });
  }

  #cancel(id: unknown): void {
    if (id === undefined) return;
    this.#queue = this.#queue.filter(({ message }) => message?.id !== id);
    for (const [turn, state] of this.#running) {
      if (turn.message?.id !== id) continue;
      state.isCancelled = true;
      turn.cancel();
    }
  }

  #send(text: string): void {
    if (!this.output.destroyed) this.write(offHeap(`${text}\n`));
  }

  #finish(): void {
    this.stop();
    const { onEnd, input } = this.options;
    if (onEnd) setImmediate(onEnd);
    // A pool or a listener would keep the process alive. The signal runs Nest's shutdown hooks.
    else if (!input) setTimeout(() => process.kill(process.pid, 'SIGTERM'), EXIT_AFTER_MS).unref();
  }
}
