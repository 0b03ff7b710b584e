import { Injectable, Req, UseGuards } from '@nestjs/common';
import { AuthGuard, PassportStrategy } from '@nestjs/passport';
import clientSessions from 'client-sessions';
import cookieParser from 'cookie-parser';
import cookieSession from 'cookie-session';
import session from 'express-session';
import { getIronSession } from 'iron-session';
import passport from 'passport';
import { Strategy } from 'passport-local';
import { request, useApp } from '../support/app';
import { Act, actors, done, expectSameEffects, Jar, places } from './browser';
import { twins } from './twins';

const secret = 'a secret of more than thirty-two characters';

@Injectable()
class LocalStrategy extends PassportStrategy(Strategy) {
  validate(username: string, password: string) {
    return password === 'right' && { name: username };
  }
}

@Injectable()
class LoginGuard extends AuthGuard('local') {
  async canActivate(context) {
    await super.canActivate(context);
    await super.logIn(context.switchToHttp().getRequest());
    return true;
  }
}

const logins = twins(({ Handlers, Handler, Whole }) => {
  @Handlers()
  class Logins {
    @Handler('local') @UseGuards(LoginGuard) local(@Req() req, @Whole() _credentials: object) {
      return req.user;
    }
    @Handler('whoAfterLogin') async whoAfterLogin(@Req() req) {
      while (!req.session.passport) await new Promise(setImmediate);
      return { user: req.user ?? null, inSession: req.session.passport.user };
    }
  }
  return Logins;
});

passport.serializeUser((user, callback) => callback(null, user.name));
passport.deserializeUser((name, callback) => callback(null, { name }));

describe.each([{}, { unset: 'destroy' }, { rolling: true }])('express-session with %j', (more) => {
  const store = new session.MemoryStore();
  const drain = () => {
    const held = Object.values<string>(store.sessions).map((text) => {
      const { cookie, ...data } = JSON.parse(text);
      return JSON.stringify([Math.round(cookie.originalMaxAge / 60_000), data]);
    });
    store.clear();
    return held.sort();
  };
  const acts: Record<string, Act> = {
    start: (req) => (req.session.cart = 1),
    read: (req) => ({ user: req.user?.name, cart: req.session.cart }),
    change: (req) => ++req.session.cart,
    login: (req) => done((end) => req.login({ name: 'ann' }, end)),
    loginKeeping: (req) => done((end) => req.login({ name: 'bo' }, { keepSessionInfo: true }, end)),
    logout: (req) => done((end) => req.logout(end)).then(() => req.isAuthenticated()),
    async regenerate(req) {
      const before = req.sessionID;
      await done((end) => req.session.regenerate(end));
      req.session.cart = 2;
      return [req.sessionID !== before, req.sessionID === req.session.id];
    },
    destroy: (req) => done((end) => req.session.destroy(end)).then(() => 'session' in req),
    async startOver(req) {
      await done((end) => req.session.destroy(end));
      req.sessionStore.generate(req);
      req.session.cart = 3;
    },
    async reload(req) {
      req.session.cart = 9;
      await done((end) => req.session.reload(end));
      return ++req.session.cart;
    },
    setNull: (req) => (req.session = null),
    remove: (req) => delete req.session,
    prolong: (req) => (req.session.cookie.maxAge = 7_200_000),
  };
  const app = useApp({
    controllers: [...actors(acts), ...logins],
    providers: [LocalStrategy],
    configure: (nest) =>
      nest.use(
        session({
          secret,
          store,
          resave: false,
          saveUninitialized: false,
          cookie: { maxAge: 3_600_000 },
          ...more,
        }),
        passport.initialize(),
        passport.session(),
      ),
  });
  beforeEach(() => void drain());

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

  it.each([
    ['right', { user: 'cy' }],
    ['wrong', { cart: 1 }],
  ])('passport-local takes the %s password from the params', async (password, expected) => {
    const story = { place: 'local', input: { username: 'cy', password }, drain };
    expect((await expectSameEffects(app, 'read', story)).now).toEqual(expected);
  });

  it("a login changes the batch's session, but not the user of its other calls", async () => {
    const { body, headers } = await app.post([
      request('twin/local', { username: 'cy', password: 'right' }),
      request('twin/whoAfterLogin', {}, 2),
    ]);
    expect(body[1].result).toEqual({ user: null, inSession: 'cy' });
    const jar = new Jar();
    jar.take(headers);
    const reply = await app.call('twin/handler', {}, { 'x-act': 'read', cookie: jar.header });
    expect(reply.result.saw).toEqual({ user: 'cy' });
  });
});

describe('sessions in cookies, on Express', () => {
  const iron = (req, res) =>
    getIronSession<any>(req, res, { password: secret, cookieName: 'iron' });
  const acts: Record<string, Act> = {
    async start(req, res) {
      req.session.n = req.basket.n = 1;
      res.cookie('signed', '1', { signed: true });
      await Object.assign(await iron(req, res), { n: 1 }).save();
    },
    read: async (req, res) => ({
      session: req.session.n,
      basket: req.basket.n,
      iron: (await iron(req, res)).n,
      signed: req.signedCookies.signed,
      plain: req.cookies.plain,
    }),
    change: (req) => (req.session.n = req.basket.n = 2),
    replace: (req) => void (req.session = req.basket = { n: 2 }),
    clear(req) {
      req.session = null;
      req.basket.reset();
      return req.session === null;
    },
    options(req) {
      req.sessionOptions = { ...req.sessionOptions, maxAge: 60_000 };
      req.session.n = 2;
    },
    besideHeader(req, res) {
      req.session.n = req.basket.n = 2;
      res.append('set-cookie', 'plain=1');
    },
    ironSave: async (req, res) => Object.assign(await iron(req, res), { n: 2 }).save(),
    ironDestroy: async (req, res) => (await iron(req, res)).destroy(),
    async aroundIron(req, res) {
      res.cookie('plain', 'first');
      await Object.assign(await iron(req, res), { n: 2 }).save();
      res.cookie('plain', 'last');
    },
    clearCookie: (_, res) => void res.clearCookie('signed'),
    headerThenClear: (_, res) => void res.append('set-cookie', 'plain=1').clearCookie('plain'),
    backAgain: (_, res) => ['1', '2', '1'].forEach((n) => res.append('set-cookie', `plain=${n}`)),
  };
  const app = useApp({
    controllers: actors(acts),
    configure: (nest) =>
      nest.use(
        cookieParser(secret),
        cookieSession({ secret }),
        clientSessions({ cookieName: 'basket', secret }),
      ),
  });

  it.each(Object.keys(acts).slice(1))('%s has the effects of the route', async (act) => {
    const { old } = await expectSameEffects(app, act);
    expect(old).toEqual({ session: 1, basket: 1, iron: 1, signed: '1' });
  });

  it.each(places)('a session that is cleared (%s) is gone', async (place) => {
    const { now } = await expectSameEffects(app, 'clear', { place });
    expect(now).toEqual({ iron: 1, signed: '1' });
  });
});
