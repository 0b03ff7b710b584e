import { Inject, Module, type OnApplicationBootstrap, type OnModuleDestroy } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import type { Endpoint } from '../../server/endpoint.js';
import { logThrown } from '../../server/log.js';
import type { RpcTransport } from '../../server/seams/transport.js';
import { classOfModule, listModules, startLast, type Modules } from '../internals/container.js';
import { Endpoints } from './endpoints.js';

/** Opens the transports after every provider has started, and drains them before any stops. */
@Module({})
export class LifecycleModule implements OnApplicationBootstrap, OnModuleDestroy {
  #started: { transport: RpcTransport; endpoint: Endpoint }[] = [];

  constructor(
    @Inject(Endpoints) private readonly endpoints: Endpoints,
    @Inject(ModulesContainer) modules: Modules,
  ) {
    for (const module of listModules(modules)) {
      if (classOfModule(module) === LifecycleModule) startLast(module);
    }
  }

  async onApplicationBootstrap(): Promise<void> {
    try {
      for (const endpoint of this.endpoints.all) {
        for (const transport of endpoint.settings.transports) {
          await transport.start(endpoint);
          this.#started.push({ transport, endpoint });
        }
      }
    } catch (error) {
      // An open listener would keep a process alive whose boot has failed.
      await this.onModuleDestroy();
      throw error;
    }
  }

  async onModuleDestroy(): Promise<void> {
    const started = this.#started.reverse();
    this.#started = [];
    const onEach = async (step: 'pause' | 'stop'): Promise<void> => {
      for (const { transport, endpoint } of started) {
        try {
          await transport[step]?.();
        } catch (thrown) {
          logThrown(endpoint.logger, `A transport failed to ${step}`, thrown);
        }
      }
    };
    await onEach('pause');
    await Promise.all(this.endpoints.all.map((endpoint) => endpoint.drain()));
    await onEach('stop');
  }
}
