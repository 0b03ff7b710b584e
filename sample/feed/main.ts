// One of many instances: what any of them publishes reaches the subscribers of all, through Redis.
import { Module, type OnApplicationShutdown, type OnModuleInit } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Redis } from 'ioredis';
import { JsonRpcModule, RpcController, RpcMethod, RpcSubscription } from 'nestjs-jsonrpc-kit';
import { wsServer } from 'nestjs-jsonrpc-kit/ws';
import { Subject, type Observable } from 'rxjs';

@RpcController('feed')
class FeedRpc implements OnModuleInit, OnApplicationShutdown {
  private readonly publisher = new Redis(process.env.REDIS_URL ?? 'redis://127.0.0.1:6379');
  // One Redis subscription serves all the callers of this instance.
  private readonly listener = this.publisher.duplicate();
  private readonly messages = new Subject<string>();

  async onModuleInit(): Promise<void> {
    await this.listener
      .on('message', (_channel, text) => this.messages.next(text))
      .subscribe('feed');
  }

  onApplicationShutdown(): void {
    for (const client of [this.publisher, this.listener]) client.disconnect();
  }

  @RpcMethod()
  async publish(text: string): Promise<void> {
    await this.publisher.publish('feed', text);
  }

  @RpcSubscription()
  follow(): Observable<string> {
    return this.messages;
  }
}

@Module({ imports: [JsonRpcModule.forRoot({ transports: [wsServer()] })], providers: [FeedRpc] })
class FeedModule {}

const app = await NestFactory.create(FeedModule);
await app.enableShutdownHooks().listen(Number(process.env.PORT ?? 3000), '127.0.0.1');
