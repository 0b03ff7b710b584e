// One of many instances: what any of them publishes reaches the subscribers of all, through a
// Redis stream. A subscriber that loses its instance resumes on another.
import {
  BadRequestException,
  GoneException,
  Module,
  type OnApplicationShutdown,
} from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Redis } from 'ioredis';
import {
  JsonRpcModule,
  RpcContext,
  RpcController,
  RpcCtx,
  RpcMethod,
  RpcSubscription,
  tracked,
  type Tracked,
} from 'nestjs-jsonrpc-kit';
import { wsServer } from 'nestjs-jsonrpc-kit/ws';

const STREAM = 'feed';
const KEPT_EVENTS = 1000;
const ENTRY_ID = /^\d{1,19}-\d{1,19}$/;

@RpcController('feed')
class FeedRpc implements OnApplicationShutdown {
  private readonly redis = new Redis(process.env.REDIS_URL ?? 'redis://127.0.0.1:6379');

  onApplicationShutdown(): void {
    this.redis.disconnect();
  }

  @RpcMethod()
  async publish(text: string): Promise<void> {
    await this.redis.xadd(STREAM, 'MAXLEN', KEPT_EVENTS, '*', 'text', text);
  }

  @RpcSubscription()
  async follow(@RpcCtx() ctx: RpcContext): Promise<AsyncIterable<Tracked<string>>> {
    const id = ctx.lastEventId ?? (await this.newestId());
    // The id is the caller's text, and Redis gives "$", "-" and "+" meanings of their own.
    if (!ENTRY_ID.test(id)) throw new BadRequestException('The last event id is not of this feed.');
    await this.assertKept(id);
    return this.eventsAfter(id, ctx.signal);
  }

  /** An empty stream gets a marker, so that every subscriber starts from an entry. */
  private async newestId(): Promise<string> {
    const [newest] = await this.redis.xrevrange(STREAM, '+', '-', 'COUNT', 1);
    return newest?.[0] ?? String(await this.redis.xadd(STREAM, '*', 'marker', ''));
  }

  /** The oldest entries are trimmed first: while this one is kept, so are all after it. */
  private async assertKept(id: string): Promise<void> {
    const entries = await this.redis.xrange(STREAM, id, id);
    if (entries.length === 0) throw new GoneException('The feed no longer has the last event.');
  }

  private async *eventsAfter(id: string, signal: AbortSignal): AsyncGenerator<Tracked<string>> {
    if (signal.aborted) return;
    // A blocking read occupies its connection, and closing that releases it.
    const reader = this.redis.duplicate();
    const release = (): void => reader.disconnect();
    signal.addEventListener('abort', release);
    try {
      while (!signal.aborted) {
        const reply = await reader.xread('COUNT', 100, 'BLOCK', 30_000, 'STREAMS', STREAM, id);
        // After the read, since a slow subscriber can be overtaken at any time.
        await this.assertKept(id);
        for (const [entryId, [field, text]] of reply?.[0]?.[1] ?? []) {
          id = entryId;
          if (field === 'text') yield tracked(id, text);
        }
      }
    } catch (error) {
      if (!signal.aborted) throw error;
    } finally {
      signal.removeEventListener('abort', release);
      if (!signal.aborted) release();
    }
  }
}

@Module({ imports: [JsonRpcModule.forRoot({ transports: [wsServer()] })], providers: [FeedRpc] })
class FeedModule {}

const app = await NestFactory.create(FeedModule);
await app.enableShutdownHooks().listen(Number(process.env.PORT ?? 3000), '127.0.0.1');
