import type * as Manager from 'amqp-connection-manager';
import type { ChannelModel, ConfirmChannel } from 'amqplib';
import { is, type Rules } from '../../support/check-options.js';
import { withDeadline } from '../../support/deadline.js';
import peer from '../../support/peer.cjs';

/** How to reach the broker. */
export interface AmqpOptions {
  /** Such as `amqp://user:password@host/vhost`. Several are tried in turn. */
  url: string | readonly string[];
  /** For amqplib's socket, such as `ca` for TLS. */
  socketOptions?: object;
  /** Default: 10,000. */
  connectTimeoutMs?: number;
  /** Default: 1,000. */
  reconnectDelayMs?: number;
}

const address = [
  (value: unknown) => /^amqps?:\/\//.test(String(value)) && URL.canParse(String(value)),
  'an amqp:// or amqps:// address',
] as const;

/** What each option must be. */
export const AMQP_RULES: Rules<AmqpOptions> = {
  url: is.either(address, is.listOf(address, 1)),
  socketOptions: is.object,
  connectTimeoutMs: is.milliseconds,
  reconnectDelayMs: is.milliseconds,
};

/** Throws, with the install command, unless both packages are there. */
export function loadAmqp(feature: string): typeof Manager {
  peer.resolvePeer('amqplib', feature);
  return peer.loadPeer('amqp-connection-manager', feature) as typeof Manager;
}

/**
 * Keeps one confirming channel open. The manager reconnects, but its own channels are not used:
 * they publish again what may have arrived, and acknowledge on a channel that did not deliver.
 */
export class Broker {
  channel: ConfirmChannel | undefined;
  readonly #manager: Manager.AmqpConnectionManager;
  readonly #timeoutMs: number;
  readonly #delayMs: number;
  #opening:
    | { promise: Promise<ConfirmChannel>; resolve(channel: ConfirmChannel | Promise<never>): void }
    | undefined;
  #lastError: Error | undefined;
  #isClosed = false;

  constructor(
    library: typeof Manager,
    { url, socketOptions, connectTimeoutMs = 10_000, reconnectDelayMs = 1000 }: AmqpOptions,
    private readonly setUp: (channel: ConfirmChannel, connection: ChannelModel) => Promise<void>,
    private readonly onLost: (error: Error) => void,
  ) {
    this.#timeoutMs = connectTimeoutMs;
    this.#delayMs = reconnectDelayMs;
    const connectionOptions = { noDelay: true, timeout: connectTimeoutMs, ...socketOptions };
    this.#manager = library.connect([url].flat(), {
      connectionOptions,
      reconnectTimeInSeconds: reconnectDelayMs / 1000,
    });
    this.#manager.on(
      'connect',
      ({ connection }) => void this.#open(connection as unknown as ChannelModel),
    );
    this.#manager.on('connectFailed', ({ err }) => (this.#lastError = err));
  }

  /** The channel, once there is one. Rejects with the reason if that takes too long. */
  async ready(): Promise<ConfirmChannel> {
    if (this.channel) return this.channel;
    if (!this.#opening) {
      let resolve!: (channel: ConfirmChannel | Promise<never>) => void;
      this.#opening = { promise: new Promise((settle) => (resolve = settle)), resolve };
    }
    return withDeadline(this.#opening.promise, this.#timeoutMs, 'The broker').catch(
      (late: Error) => {
        throw new Error(`${late.message}${this.#lastError ? `: ${this.#lastError.message}` : ''}`, {
          cause: this.#lastError,
        });
      },
    );
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#opening?.resolve(Promise.reject(new Error('The connection was closed')));
    this.#opening = undefined;
    // Closing the channel first lets its last acknowledgements out.
    const closing = Promise.resolve(this.channel?.close())
      .catch(() => undefined)
      .then(() => this.#manager.close());
    await withDeadline(closing, 2000, 'The broker').catch(() => undefined);
  }

  async #open(connection: ChannelModel): Promise<void> {
    if (this.#isClosed || (this.#manager.connection as unknown) !== connection) return;
    let channel: ConfirmChannel | undefined;
    try {
      channel = await connection.createConfirmChannel();
      this.#lastError = undefined;
      channel.on('error', (error: Error) => (this.#lastError = error));
      channel.on('close', () => {
        if (this.channel === channel) this.channel = undefined;
        this.onLost(this.#lastError ?? new Error('the connection to the broker was lost'));
        // The broker may have closed the channel alone. If not, `#open` finds another connection.
        setTimeout(() => void this.#open(connection), this.#delayMs).unref();
      });
      await this.setUp(channel, connection);
      this.channel = channel;
      this.#opening?.resolve(channel);
      this.#opening = undefined;
    } catch (error) {
      this.#lastError = error as Error;
      await channel?.close().catch(() => undefined);
    }
  }
}
