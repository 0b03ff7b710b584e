import { Inject, Module, Req, SetMetadata, type DynamicModule, type Type } from '@nestjs/common';
import { stringifyJson } from '../../codec/index.js';
import { RpcContext, RpcController, RpcCtx, RpcMethod, RpcParams } from '../../index.js';
import { BUILT_IN } from '../../support/built-in.js';
import { checkOptions, is, type Rules } from '../../support/check-options.js';
import { Gateway, type Caller } from './gateway.js';
import type { ScipLedger, ScipOptions } from './options.js';
import { asSchema, PARAMS, QUERY_RESULT } from './shapes.js';
import type * as Scip from './types.js';

const LEDGER = Symbol('ScipLedger');
const OK = { const: 'OK' };

const RULES: Rules<ScipOptions> = {
  ledger: is.either(is.function, is.having('invoke', 'an object with invoke, subscribe and query')),
  allowedCallbacks: is.listOf([
    (url) => typeof url === 'string' && /^https?:\/\/[^*?#@]+$/i.test(url) && URL.canParse(url),
    'an HTTP URL with no wildcard, query or credentials',
  ]),
  callbackTimeoutMs: is.milliseconds,
  retry: is.object,
  maxTimeoutSeconds: is.integer(1, 2_000_000),
  maxInvocations: is.count,
  maxSubscriptions: is.count,
  ownerOf: is.function,
  endpoints: is.listOf(is.text, 1),
  imports: is.listOf(is.anything),
};

/** A SCIP gateway: `Invoke`, `Subscribe`, `Unsubscribe` and `Query`. Import it beside `JsonRpcModule`. */
@Module({})
export class ScipModule {
  /** `ledger` and `allowedCallbacks` are required. */
  static forRoot(options: ScipOptions): DynamicModule {
    checkOptions('ScipModule', options, RULES, ['ledger', 'allowedCallbacks']);
    const { ledger, imports, retry } = options;
    if (retry)
      checkOptions('ScipModule, retry', retry, { attempts: is.count, delayMs: is.milliseconds }, [
        'attempts',
      ]);
    return {
      module: ScipModule,
      imports,
      providers: [
        typeof ledger === 'function'
          ? { provide: LEDGER, useClass: ledger }
          : { provide: LEDGER, useValue: ledger },
        {
          provide: Gateway,
          inject: [LEDGER],
          useFactory: (own: ScipLedger) => new Gateway(own, options),
        },
        controllerFor(options),
      ],
    };
  }
}

function controllerFor({ endpoints, ownerOf = defaultOwner }: ScipOptions): Type {
  const callerOf = (ctx: RpcContext, { url = '' }: { url?: string }): Caller => {
    const { signal, user, headers } = ctx;
    const locator = new URLSearchParams(/\?.*/.exec(url)?.[0]);
    locator.sort();
    return { signal, user, headers, locator, owner: ownerOf(ctx) };
  };

  @SetMetadata(BUILT_IN, true)
  @RpcController('', { endpoints })
  class ScipRpc {
    constructor(
      @Inject(Gateway) private readonly gateway: Gateway,
      @Inject(LEDGER) private readonly ledger: ScipLedger,
    ) {}

    @RpcMethod('Invoke', { params: asSchema(PARAMS.Invoke), result: OK, tags: ['SCIP'] })
    async invoke(
      @RpcParams() params: Scip.ScipInvocation,
      @RpcCtx() ctx: RpcContext,
      @Req() request: object,
    ): Promise<'OK'> {
      await this.gateway.invoke(params, callerOf(ctx, request));
      return 'OK';
    }

    @RpcMethod('Subscribe', { params: asSchema(PARAMS.Subscribe), result: OK, tags: ['SCIP'] })
    async subscribe(
      @RpcParams() params: Scip.ScipSubscription,
      @RpcCtx() ctx: RpcContext,
      @Req() request: object,
    ): Promise<'OK'> {
      await this.gateway.subscribe(params, callerOf(ctx, request));
      return 'OK';
    }

    @RpcMethod('Unsubscribe', { params: asSchema(PARAMS.Unsubscribe), result: OK, tags: ['SCIP'] })
    unsubscribe(
      @RpcParams() params: Scip.ScipUnsubscription,
      @RpcCtx() ctx: RpcContext,
      @Req() request: object,
    ): 'OK' {
      this.gateway.unsubscribe(params, callerOf(ctx, request));
      return 'OK';
    }

    @RpcMethod('Query', {
      params: asSchema(PARAMS.Query),
      result: QUERY_RESULT.schema,
      tags: ['SCIP'],
    })
    async query(
      @RpcParams() params: Scip.ScipQuery,
      @RpcCtx() ctx: RpcContext,
      @Req() request: object,
    ): Promise<object> {
      return { occurrences: await this.ledger.query(params, callerOf(ctx, request)) };
    }
  }
  return ScipRpc;
}

function defaultOwner({ user, ip }: RpcContext): string {
  const { id, sub } = Object(user) as Record<string, unknown>;
  return stringifyJson(user ? { user: id ?? sub ?? user } : { ip });
}
