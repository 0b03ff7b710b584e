import type * as Api from '@opentelemetry/api';
import type { RpcClientMiddleware } from '../../client/seams/call.js';
import { RpcError } from '../../protocol/rpc-error.js';
import { Call } from '../../server/dispatch/call.js';
import type { RpcContext } from '../../server/seams/context.js';
import type { RpcMiddlewareFunction } from '../../server/seams/middleware.js';
import peer from '../../support/peer.cjs';

/** One call, as it is recorded. */
interface Observed {
  /** `undefined` for a name that must not become a label. */
  label(error: unknown): string | undefined;
  method: string;
  attributes: Api.Attributes;
  parent: Api.Context;
  run(): Promise<unknown>;
  /** What the envelope gives as its version, once the call has ended. */
  version(): unknown;
  codeOf(error: unknown): number | undefined;
}

const SCOPE = 'nestjs-jsonrpc-kit';
const OTHER = '_OTHER';
const MAX_CLIENT_NAMES = 500;
const VERSIONS = ['1.0', '1.1', '2.0'];
const SECONDS = [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10];

/** Server middleware: a span and a duration for each call, in the trace that its headers name. List it first. */
export function otel(): RpcMiddlewareFunction {
  const { api, observe } = recorder('server');
  return (ctx, next) =>
    observe({
      // Callers can invent names without end.
      label: () => ctx.methodInfo?.name,
      method: ctx.method,
      attributes: {
        'jsonrpc.request.id': ctx.id === undefined ? undefined : String(ctx.id ?? '').slice(0, 100),
        'client.address': ctx.ip,
      },
      // An HTTP instrumentation's span is in that trace already.
      parent:
        ctx.transport === 'http' && api.trace.getActiveSpan()
          ? api.context.active()
          : api.propagation.extract(api.context.active(), carrierOf(ctx)),
      run: next,
      version: () =>
        ctx instanceof Call && 'version' in ctx.request ? ctx.request.version : undefined,
      codeOf: (error) => (error instanceof RpcError ? error.code : -32603),
    });
}

/** Client middleware: a span and a duration for each call, and its trace in the headers. */
export function otelClient(): RpcClientMiddleware {
  const { api, observe } = recorder('client');
  const names = new Set<string>();
  const codeOf = (error: unknown): number | undefined =>
    error instanceof RpcError ? error.code : undefined;
  return (call, next) =>
    observe({
      // A gateway passes on names that its own callers invent.
      label: (error) =>
        names.has(call.method) ||
        (codeOf(error) !== -32601 && names.size < MAX_CLIENT_NAMES && names.add(call.method))
          ? call.method
          : undefined,
      method: call.method,
      attributes: {},
      parent: api.context.active(),
      run: () => {
        api.propagation.inject(api.context.active(), call.headers);
        return next();
      },
      version: () => call.reply?.jsonrpc ?? call.reply?.version,
      codeOf,
    });
}

function recorder(side: 'server' | 'client'): {
  api: typeof Api;
  observe: (call: Observed) => Promise<unknown>;
} {
  const api = peer.loadPeer(
    '@opentelemetry/api',
    side === 'server' ? 'otel()' : 'otelClient()',
  ) as typeof Api;
  const kind = side === 'server' ? api.SpanKind.SERVER : api.SpanKind.CLIENT;
  let meters: { provider: Api.MeterProvider; duration: Api.Histogram } | undefined;

  // Unlike a tracer, a meter that was taken before the SDK started stays a dummy.
  function duration(): Api.Histogram {
    const provider = api.metrics.getMeterProvider();
    if (meters?.provider !== provider) {
      const options = {
        unit: 's',
        description: 'The duration of JSON-RPC calls.',
        advice: { explicitBucketBoundaries: SECONDS },
      };
      meters = {
        provider,
        duration: provider.getMeter(SCOPE).createHistogram(`rpc.${side}.call.duration`, options),
      };
    }
    return meters.duration;
  }

  async function observe(call: Observed): Promise<unknown> {
    const start = performance.now();
    const labels: Api.Attributes = { 'rpc.system.name': 'jsonrpc' };
    const first = side === 'server' ? call.label(undefined) : call.method;
    const span = api.trace
      .getTracer(SCOPE)
      .startSpan(
        first ?? 'jsonrpc',
        { kind, attributes: { ...labels, ...call.attributes } },
        call.parent,
      );
    let failure: unknown;
    try {
      return await api.context.with(api.trace.setSpan(call.parent, span), () => call.run());
    } catch (error) {
      failure = error;
      const code = call.codeOf(error);
      if (code !== undefined) {
        labels['rpc.status_code'] = String(code);
        // The name before the conventions were stable, which dashboards still ask for.
        labels['rpc.response.status_code'] = String(code);
      }
      labels['error.type'] = String(code ?? (error instanceof Error ? error.name : OTHER));
      span.setStatus({ code: api.SpanStatusCode.ERROR });
      throw error;
    } finally {
      const label = call.label(failure);
      labels['rpc.method'] = label ?? OTHER;
      if (!label)
        span.updateName('jsonrpc').setAttribute('rpc.method_original', call.method.slice(0, 200));
      const version = VERSIONS.find((known) => known === call.version());
      if (version) span.setAttribute('jsonrpc.protocol.version', version);
      span.setAttributes(labels).end();
      duration().record((performance.now() - start) / 1000, labels);
    }
  }

  return { api, observe };
}

/** The headers, or else the envelope, where a format without headers has the trace. */
function carrierOf({ headers, meta }: RpcContext): object {
  return headers.traceparent === undefined && typeof meta.traceparent === 'string' ? meta : headers;
}
