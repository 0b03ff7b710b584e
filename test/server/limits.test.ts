import { UseGuards, ValidationPipe } from '@nestjs/common';
import { Expose, Type } from 'class-transformer';
import { Allow, Validate, ValidateNested, ValidatorConstraint } from 'class-validator';
import { gzipSync } from 'node:zlib';
import { RpcContext, RpcController, RpcCtx, RpcMethod, RpcParam } from 'nestjs-jsonrpc-kit';
import { Observable } from 'rxjs';
import { request, useApp, withApp } from '../support/app';
import { httpServers } from '../support/http-servers';
import { rawHttp } from '../support/raw-http';
import { deferred, until } from '../support/wait';

const seen = {
  signals: [] as AbortSignal[],
  checked: 0,
  ran: 0,
  unsubscribed: 0,
  gate: deferred(),
};
beforeEach(() =>
  Object.assign(seen, { signals: [], checked: 0, ran: 0, unsubscribed: 0, gate: deferred() }),
);

@ValidatorConstraint()
class Refuses {
  validate() {
    seen.checked++;
    return false;
  }
}

class Item {
  @Validate(Refuses) n!: number;
}

class Items {
  @ValidateNested({ each: true }) @Type(() => Item) items!: Item[];
}

class Exposed {
  @Expose() @Allow() value!: unknown;
}

@RpcController()
class Methods {
  @RpcMethod() echo(params: unknown) {
    return params;
  }
  @RpcMethod() text(length: number, char = 'x') {
    return char.repeat(length);
  }
  @RpcMethod() items(dto: Items) {
    return dto;
  }
  @RpcMethod() list(@RpcParam('items', { type: [Item] }) items: Item[]) {
    return items;
  }
  @RpcMethod() exposed(dto: Exposed) {
    return dto;
  }
  @RpcMethod() async hold(@RpcCtx() { signal }: RpcContext) {
    seen.signals.push(signal);
    await seen.gate.promise;
  }
  @RpcMethod('patient', { timeoutMs: 60_000 }) patient() {
    seen.ran++;
    return seen.gate.promise;
  }
  @RpcMethod() stream() {
    return new Observable(() => () => seen.unsubscribed++);
  }
  @RpcMethod() @UseGuards({ canActivate: () => seen.gate.promise.then(() => true) }) guarded() {
    seen.ran++;
  }
}

const providers = [Methods];
const past = (limit: string, max: number, code = -32600) => ({
  code,
  message: expect.any(String),
  data: expect.objectContaining({ limit, max }),
});
const nested = (depth: number) => '['.repeat(depth) + ']'.repeat(depth);
const echo = (params: string) => `{"jsonrpc":"2.0","method":"echo","params":${params},"id":1}`;

describe.each(httpServers)('limits on %s', (_, serve) => {
  describe('by default', () => {
    const app = useApp(() => serve({ providers }));
    const max = 5 * 2 ** 20;
    const sized = (bytes: number) => echo('[]').padEnd(bytes);

    it('takes a body of exactly 5 MiB', async () => {
      expect((await app.post(sized(max))).body).toEqual({ jsonrpc: '2.0', result: null, id: 1 });
    });

    it.each([
      ['with a Content-Length', { body: sized(max + 1) }],
      ['without one', { body: sized(max + 1), chunked: true }],
      [
        'after decompression',
        { body: gzipSync(sized(max + 1)), headers: { 'content-encoding': 'gzip' } },
      ],
    ])('refuses one byte more %s', async (_, raw) => {
      const reply = await rawHttp(app.url, raw);
      expect([reply.status, reply.json().error]).toEqual([413, past('maxBodyBytes', max)]);
    });

    it('refuses by the Content-Length alone, before the body comes', async () => {
      expect(
        (await rawHttp(app.url, { headers: { 'content-length': String(2 ** 30) }, body: '{' }))
          .status,
      ).toBe(413);
    });

    it('takes a batch of 1,000 and no more', async () => {
      expect(await app.batch(Array(1000).fill(['echo']))).toHaveLength(1000);
      expect(await app.batch(Array(1001).fill(['echo']))).toEqual({
        jsonrpc: '2.0',
        error: past('maxBatchSize', 1000),
        id: null,
      });
    });

    it('takes a depth of 128 and no more, and counts no bracket in a string', async () => {
      expect((await app.post(echo(nested(127)))).body.error).toBeUndefined();
      expect((await app.call('echo', ['\\"' + '['.repeat(200)])).error).toBeUndefined();
      for (const text of [echo(nested(128)), '['.repeat(1e6)])
        expect((await app.post(text)).body.error).toEqual(past('maxDepth', 128));
    });

    it('refuses an integer too long to convert in linear time', async () => {
      expect((await app.post(echo(`[${'9'.repeat(5000)}]`))).body.error).toEqual(
        past('maxIntegerDigits', 4096),
      );
    });

    it('refuses an object too wide for class-transformer, where that is needed', async () => {
      const value = Object.fromEntries(
        Array.from({ length: 1001 }, (_, index) => [`k${index}`, 0]),
      );
      expect((await app.call('exposed', { value })).error).toEqual(past('maxObjectKeys', 1000));
    });

    it('aborts the signal when the caller goes away, but not for a notification', async () => {
      const controller = new AbortController();
      const body = JSON.stringify([
        request('hold'),
        { jsonrpc: '2.0', method: 'hold' },
        request('stream'),
      ]);
      const sent = fetch(app.url, { method: 'POST', body, signal: controller.signal }).catch(
        () => {},
      );
      await until(() => seen.signals.length === 2);
      controller.abort();
      await sent;
      await until(() => seen.signals[0].aborted);
      expect([seen.signals[0].reason.code, seen.signals[1].aborted, seen.unsubscribed]).toEqual([
        -32800,
        false,
        1,
      ]);
      seen.gate.resolve();
    });

    it('leaves the signal alone once the call is answered', async () => {
      seen.gate.resolve();
      await app.call('hold');
      await app.call('echo');
      expect(seen.signals[0].aborted).toBe(false);
    });
  });

  describe('when they are set', () => {
    const app = useApp(() =>
      serve({ providers, options: { limits: { maxResponseBytes: 1000, timeoutMs: 50 } } }),
    );

    it('refuses the results that would pass the response size, counted in bytes', async () => {
      expect((await app.call('text', [400, '€'])).error).toEqual(
        past('maxResponseBytes', 1000, -32008),
      );
      const replies = await app.batch([
        ['text', [200]],
        ['text', [500]],
        ['text', [500]],
        ['text', [1]],
      ]);
      expect(replies.map(({ error }) => error?.code)).toEqual([
        undefined,
        undefined,
        -32008,
        undefined,
      ]);
    });

    it('times a call out, aborts its signal and stops its source', async () => {
      const replies = await app.batch([['hold'], ['stream'], ['echo', [1]]]);
      expect(replies.map(({ error }) => error)).toEqual([
        past('timeoutMs', 50, -32002),
        past('timeoutMs', 50, -32002),
        undefined,
      ]);
      expect([seen.signals[0].reason.code, seen.unsubscribed]).toEqual([-32002, 1]);
    });

    it("lets a method's own time override the endpoint's", async () => {
      const patient = app.call('patient');
      await until(() => seen.ran === 1);
      // A call that began later has run out of the endpoint's time.
      expect((await app.call('hold')).error.code).toBe(-32002);
      seen.gate.resolve();
      expect((await patient).error).toBeUndefined();
    });

    it('does not run a handler whose call timed out in a guard', async () => {
      expect((await app.call('guarded')).error.code).toBe(-32002);
      seen.gate.resolve();
      await app.call('echo');
      expect([seen.ran, app.logs]).toEqual([0, []]);
    });
  });

  it.each([
    ['ok', 429],
    ['mapped', 503],
  ] as const)('sheds load past maxInFlight, with httpStatus %s', (httpStatus, status) =>
    withApp(
      serve({ providers, options: { httpStatus, limits: { maxInFlight: 2 } } }),
      async (app) => {
        const held = app.batch([['hold'], ['hold']]);
        await until(() => seen.signals.length === 2);
        const refused = await app.post(request('echo'));
        expect([refused.status, refused.body.error]).toEqual([
          status,
          past('maxInFlight', 2, -32005),
        ]);
        seen.gate.resolve();
        await held;
        expect((await app.call('echo')).error).toBeUndefined();
      },
    ),
  );
});

describe.each([
  ['no pipe', []],
  ['a ValidationPipe', [new ValidationPipe({ transform: true })]],
])('violations with %s', (_, pipes) => {
  const app = useApp({ providers, configure: (nest) => nest.useGlobalPipes(...pipes) });

  it.each(['items', 'list'])('stop at 100 in %s, and so does the work', async (method) => {
    const { error } = await app.call(method, { items: Array(50_000).fill({ n: 1 }) });
    expect([error.data.violations.length, seen.checked]).toEqual([100, 100]);
  });
});
