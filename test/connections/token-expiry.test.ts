import jsonwebtoken from 'jsonwebtoken';
import { RpcController, RpcSubscription } from 'nestjs-jsonrpc-kit';
import { auth, jwt, JwtOptions } from 'nestjs-jsonrpc-kit/auth';
import { NEVER, Observable } from 'rxjs';
import { request } from '../support/app';
import { RawConnection, withConnection } from '../support/raw-connection';
import { until } from '../support/wait';

const secret = 's'.repeat(32);
const HOUR = 3600;
let now: number;
let sources: number;
/** The timers of more than ten minutes that are pending. They fire when the test says so. */
const timers = new Map<object, { fire: () => void; ms: number }>();

@RpcController()
class Feeds {
  @RpcSubscription('feed') feed() {
    return new Observable(() => {
      sources++;
      return () => sources--;
    });
  }
  @RpcSubscription('slow') slow() {
    now += 1;
    return NEVER;
  }
}

beforeEach(() => {
  now = 2_000_000_000;
  sources = 0;
  const { setTimeout: set, clearTimeout: clear } = globalThis;
  jest.spyOn(Date, 'now').mockImplementation(() => now * 1000);
  jest.spyOn(globalThis, 'setTimeout').mockImplementation(((fire, ms, ...args) => {
    if (!(ms > 600_000)) return set(fire, ms, ...args);
    const timer = {};
    timers.set(timer, { fire, ms });
    return timer;
  }) as any);
  jest.spyOn(globalThis, 'clearTimeout').mockImplementation((timer: any) => {
    if (!timers.delete(timer)) clear(timer);
  });
});
afterEach(() => void jest.restoreAllMocks());

function advance(seconds: number) {
  now += seconds;
  const due = [...timers.values()];
  timers.clear();
  for (const { fire } of due) fire();
}

const signed = (claims: object, method = 'feed', id = 1) => ({
  ...request(method, [], id),
  auth: { token: jsonwebtoken.sign(claims, secret, { noTimestamp: true }) },
});
const expired = { code: -32001, data: { reason: 'tokenExpired' } };

describe.each(['ws on express', 'ws on fastify', 'tcp, line'])('a token over %s', (name) => {
  const test = (title: string, more: JwtOptions, run: (raw: RawConnection) => Promise<void>) =>
    it(title, () => {
      const strategies = [jwt({ secret, expireSubscriptions: true, ...more })];
      const options = { middleware: [auth({ strategies })] };
      return withConnection(name, { providers: [Feeds], options }, run);
    });

  test(
    'ends each subscription of a batch after the leeway',
    { leewaySeconds: HOUR },
    async (raw) => {
      const claims = { exp: now + HOUR };
      raw.send([signed(claims), signed(claims, 'feed', 2)]);
      const replies = await raw.next();
      advance(HOUR + 1);
      expect(sources).toBe(2);
      advance(HOUR);
      expect(await raw.take(2)).toMatchObject(
        replies.map(({ result }) => ({ params: { subscription: result, error: expired } })),
      );
      expect([sources, timers.size]).toEqual([0, 0]);
    },
  );

  test('may last longer than a timer can', {}, async (raw) => {
    raw.send(signed({ exp: now + 1000 * HOUR }));
    await raw.next();
    expect([...timers.values()].map(({ ms }) => ms)).toEqual([2 ** 31 - 1]);
    advance(2 ** 31 / 1000);
    expect(sources).toBe(1);
    advance(1000 * HOUR);
    expect((await raw.next()).params.error).toMatchObject(expired);
  });

  test('leaves no timer after unsubscribing or leaving', {}, async (raw) => {
    raw.send(signed({ exp: now + HOUR }), signed({ exp: now + HOUR }));
    const [{ result }] = await raw.take(2);
    expect(timers.size).toBe(2);
    await raw.call('rpc.unsubscribe', [result]);
    expect(timers.size).toBe(1);
    raw.io.destroy();
    await until(() => sources === 0);
    expect(timers.size).toBe(0);
  });

  test('fails the call if it expires while the handler runs', {}, async (raw) => {
    raw.send(signed({ exp: now + 1 }, 'slow'));
    expect((await raw.next()).error).toMatchObject(expired);
  });

  test('without exp never ends one', {}, async (raw) => {
    raw.send(signed({ sub: 'a' }));
    await raw.next();
    expect([sources, timers.size]).toEqual([1, 0]);
  });

  test('ends none without the option', { expireSubscriptions: undefined }, async (raw) => {
    raw.send(signed({ exp: now + HOUR }));
    await raw.next();
    expect([sources, timers.size]).toEqual([1, 0]);
  });
});
