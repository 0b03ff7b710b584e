import { UseGuards } from '@nestjs/common';
import { SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { jsonRpc, RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import { createClient } from 'nestjs-jsonrpc-kit/client';
import { otel, otelClient } from 'nestjs-jsonrpc-kit/otel';
import { platforms, useApp } from '../support/app';
import { startTelemetry } from '../support/telemetry';

@RpcController('t')
class Methods {
  @RpcMethod() active() {
    return trace.getActiveSpan()?.spanContext().spanId;
  }
  @RpcMethod() @UseGuards({ canActivate: () => false }) forbidden() {}
  @RpcMethod() crash() {
    throw new Error('No');
  }
  @RpcMethod({ timeoutMs: 10 }) never() {
    return new Promise(() => {});
  }
}

// The middleware is made before the SDK starts, as in a module's decorator.
const middleware = [otel()];
const { spans, collect } = startTelemetry();
beforeEach(() => (spans.reset(), collect()));

describe.each(platforms)('telemetry on %s', (platform) => {
  const app = useApp({
    platform,
    providers: [Methods],
    options: { middleware, codecs: [jsonRpc({ versions: ['2.0', '1.1'] })] },
  });
  const client = () => createClient({ url: app.url, middleware: [otelClient()] });

  it("has a span on each side, the server's below the client's and active in the method", async () => {
    const active = await client().call('t.active');
    const [server, caller] = spans.getFinishedSpans();
    expect([server.name, server.kind, caller.kind, server.spanContext().spanId]).toEqual([
      't/active',
      SpanKind.SERVER,
      SpanKind.CLIENT,
      active,
    ]);
    expect(server.parentSpanContext).toMatchObject({
      traceId: caller.spanContext().traceId,
      spanId: caller.spanContext().spanId,
    });
    expect(server.attributes).toEqual({
      'rpc.system.name': 'jsonrpc',
      'rpc.method': 't/active',
      'jsonrpc.request.id': '1',
      'jsonrpc.protocol.version': '2.0',
      'client.address': '127.0.0.1',
    });
  });

  it.each([
    ['t/forbidden', '-32003'],
    ['t/crash', '-32603'],
    ['t/never', '-32002'],
  ])('records the code of %s', async (method, code) => {
    await client()
      .call(method)
      .catch(() => {});
    const expected = {
      status: { code: SpanStatusCode.ERROR },
      attributes: {
        'rpc.status_code': code,
        'rpc.response.status_code': code,
        'error.type': code,
        'jsonrpc.protocol.version': '2.0',
      },
    };
    expect(spans.getFinishedSpans()).toMatchObject([expected, expected]);
    const series = {
      dataPoints: [{ attributes: { 'rpc.status_code': code, 'rpc.response.status_code': code } }],
    };
    expect(await collect()).toMatchObject([series, series]);
  });

  it('records the version that was spoken', async () => {
    await createClient({ url: app.url, version: '1.1', middleware: [otelClient()] }).call(
      't/active',
    );
    const expected = { attributes: { 'jsonrpc.protocol.version': '1.1' } };
    expect(spans.getFinishedSpans()).toMatchObject([expected, expected]);
  });

  it('keeps the labels of its histograms bounded when callers invent names', async () => {
    await client().batch([
      ['t/active'],
      ...Array.from({ length: 20 }, (_, index): [string] => [`invented${index}`]),
    ]);
    const series = (await collect()).map(({ descriptor, dataPoints }) => [
      descriptor.name,
      descriptor.unit,
      dataPoints
        .map(({ attributes, value }: any) => `${attributes['rpc.method']} ${value.count}`)
        .sort(),
    ]);
    expect(series.sort()).toEqual(
      ['client', 'server'].map((side) => [
        `rpc.${side}.call.duration`,
        's',
        ['_OTHER 20', 't/active 1'],
      ]),
    );
  });
});
