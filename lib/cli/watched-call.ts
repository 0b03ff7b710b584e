import { eventsOf } from '../client/http/server-events.js';
import { PROGRESS_METHOD, type RpcProgress } from '../protocol/streams.js';

const EVENT_STREAM = 'text/event-stream';
const MAX_EVENT_BYTES = 256 * 1024 * 1024;

/**
 * A `fetch` for one call that asks for progress. Such a call may open a subscription, whose id
 * looks like any other string: only the rest of the stream tells. So the stream is kept, and
 * serves the `subscribe` that follows. The method runs once, and no event is lost.
 */
export class WatchedCall {
  #rest: AsyncGenerator<string> | undefined;
  #opened: { subscription: string; firstEvent: string } | undefined;
  #hasCalled = false;

  constructor(private readonly onProgress: (progress: RpcProgress) => void) {}

  readonly fetch: typeof fetch = async (url, init) => {
    if (this.#opened) return this.#handOver(this.#opened, init);
    const response = await fetch(url, init);
    const isFirst = !this.#hasCalled;
    this.#hasCalled = true;
    const isStream = response.headers.get('content-type')?.startsWith(EVENT_STREAM);
    return isFirst && isStream ? this.#readReply(response) : response;
  };

  /** Whether the call's result is a subscription's id. Waits for an event, or the stream's end. */
  async isSubscription(result: unknown): Promise<boolean> {
    if (typeof result !== 'string' || !this.#rest) return false;
    const next = await this.#rest.next();
    if (next.done || read(next.value).method !== 'rpc.subscription') return false;
    this.#opened = { subscription: result, firstEvent: next.value };
    return true;
  }

  async #readReply(response: Response): Promise<Response> {
    const texts = (this.#rest = textsOf(response));
    for (let next = await texts.next(); !next.done; next = await texts.next()) {
      const { method, params } = read(next.value);
      if (method === undefined) return new Response(next.value, { status: response.status });
      if (method === PROGRESS_METHOD) this.onProgress(Object(params) as RpcProgress);
    }
    throw new Error('the stream ended without a reply');
  }

  #handOver(
    { subscription, firstEvent }: { subscription: string; firstEvent: string },
    init: RequestInit | undefined,
  ): Response {
    this.#opened = undefined;
    const { id } = read(Buffer.from(init?.body as string).toString());
    const texts = [JSON.stringify({ jsonrpc: '2.0', result: subscription, id }), firstEvent];
    const body = new ReadableStream<Uint8Array>({
      pull: async (controller) => {
        const text = texts.shift() ?? ((await this.#rest?.next())?.value as string | undefined);
        if (text === undefined) controller.close();
        else controller.enqueue(Buffer.from(`data: ${text.replaceAll('\n', '\ndata: ')}\n\n`));
      },
    });
    return new Response(body, { headers: { 'content-type': EVENT_STREAM } });
  }
}

async function* textsOf(response: Response): AsyncGenerator<string> {
  for await (const texts of eventsOf(response, MAX_EVENT_BYTES)) yield* texts;
}

function read(text: string): Record<string, unknown> {
  return Object(JSON.parse(text)) as Record<string, unknown>;
}
