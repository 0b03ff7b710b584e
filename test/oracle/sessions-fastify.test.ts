import cookie from '@fastify/cookie';
import { Authenticator } from '@fastify/passport';
import secureSession from '@fastify/secure-session';
import session from '@fastify/session';
import { useApp } from '../support/app';
import { Act, actors, expectSameEffects, places } from './browser';

const secret = 'a secret of more than thirty-two characters';

async function usePassport(nest) {
  const passport = new Authenticator();
  passport.registerUserSerializer(async (user: any) => user.name);
  passport.registerUserDeserializer(async (name) => ({ name }));
  await nest.register(passport.initialize());
  await nest.register(passport.secureSession());
}

const common: Record<string, Act> = {
  change: (req) => req.session.set('n', 2),
  login: (req) => req.logIn({ name: 'ann' }),
  logout: (req) => req.logOut(),
  setNull: (req) => (req.session = null),
  async regenerate(req) {
    await req.session.regenerate();
    req.session.set('n', (req.session.get('n') ?? 10) + 1);
  },
};

describe('@fastify/session', () => {
  const held = new Map();
  const drain = () => {
    const all = [...held.values()].map(({ n, passport }) => JSON.stringify({ n, passport }));
    held.clear();
    return all.sort();
  };
  const store = {
    get: (id, end) => setImmediate(end, null, held.get(id)),
    set: (id, data, end) => setImmediate(end, void held.set(id, JSON.parse(JSON.stringify(data)))),
    destroy: (id, end) => setImmediate(end, void held.delete(id)),
  };
  const acts: Record<string, Act> = {
    ...common,
    start: (req) => req.session.set('n', 1),
    read: (req) => ({ user: req.user?.name, n: req.session.get('n'), own: req.cookies.own }),
    destroy: (req) => req.session.destroy().then(() => req.session === null),
    async reload(req) {
      req.session.n = 9;
      await req.session.reload();
      return ++req.session.n;
    },
    setCookie: (_, reply) => void reply.setCookie('own', '1', { signed: true }),
    clearCookie: (_, reply) => void reply.header('set-cookie', 'own=1').clearCookie('own'),
    sign: (_, reply) => reply.unsignCookie(reply.signCookie('text')),
  };
  const app = useApp({
    platform: 'fastify',
    controllers: actors(acts),
    async configure(nest: any) {
      await nest.register(cookie, { secret });
      const options = { secret, store, saveUninitialized: false, cookie: { secure: false } };
      await nest.register(session, options);
      await usePassport(nest);
    },
  });

  it.each(Object.keys(acts))('%s has the effects of the route', async (act) => {
    await expectSameEffects(app, act, { drain });
  });

  it.each(places)('a login (%s) leaves the old cookie worthless', async (place) => {
    const { now, old } = await expectSameEffects(app, 'login', { place, drain });
    expect([now, old]).toEqual([{ user: 'ann' }, {}]);
  });

  it('a logout ends the session', async () => {
    const { now, old } = await expectSameEffects(app, 'logout', { after: 'login', drain });
    expect([now, old]).toEqual([{}, {}]);
  });
});

describe('@fastify/secure-session', () => {
  const acts: Record<string, Act> = {
    ...common,
    start: (req) => [req.session, req.basket].forEach((each) => each.set('n', 1)),
    read: (req) => ({ user: req.user?.name, n: req.session.get('n'), basket: req.basket.get('n') }),
    remove: (req) => [req.session, req.basket].forEach((each) => each.delete()),
    replace(req) {
      for (const name of ['session', 'basket']) {
        req[name] = null;
        req[name] = req.server.createSecureSession({ n: 5 });
        req[name].touch();
      }
    },
  };
  const app = useApp({
    platform: 'fastify',
    controllers: actors(acts),
    async configure(nest: any) {
      const key = Buffer.alloc(32, 1);
      const named = (name) => ({ key, sessionName: name, cookieName: name });
      await nest.register(secureSession, [named('session'), named('basket')]);
      await usePassport(nest);
    },
  });

  it.each(Object.keys(acts))('%s has the effects of the route', async (act) => {
    await expectSameEffects(app, act);
  });

  it.each(places)('a session that is replaced (%s) goes out, under any name', async (place) => {
    expect((await expectSameEffects(app, 'replace', { place })).now).toEqual({ n: 5, basket: 5 });
  });

  it('a logout ends the login', async () => {
    const { now, old } = await expectSameEffects(app, 'logout', { after: 'login' });
    expect([now, old]).toEqual([{}, { user: 'ann' }]);
  });
});
