// Plays the same visits against a route and a method, with a cookie jar, and tells what came of them.
import { ConflictException, Req, Res, UseGuards, UseInterceptors } from '@nestjs/common';
import { request, TestApp } from '../support/app';
import { ask, twins } from './twins';

export type Act = (req: any, res: any) => unknown;
type Way = 'rest' | 'rpc' | 'batch';

/** Where an act runs. Each is a handler of `actors`. */
export const places = ['handler', 'failing', 'guard', 'interceptor'];

/** Turns a call with a Node callback into a promise. */
export const done = (start: (callback: (error?: unknown) => void) => void) =>
  new Promise<void>((resolve, reject) => start((error) => (error ? reject(error) : resolve())));

/** Twins that run the act which the header `x-act` names. */
export function actors(acts: Record<string, Act>) {
  const run: Act = async (req, res) => (await acts[req.headers['x-act']](req, res)) ?? 'nothing';
  const runIn = (context) => run(context.getArgByIndex(0), context.getArgByIndex(1));
  return twins(({ Handlers, Handler }) => {
    @Handlers()
    class Actor {
      @Handler('handler')
      async handler(@Req() req, @Res({ passthrough: true }) res) {
        return { saw: await run(req, res) };
      }

      @Handler('failing')
      async failing(@Req() req, @Res({ passthrough: true }) res) {
        await run(req, res);
        throw new ConflictException();
      }

      @Handler('guard')
      @UseGuards({ canActivate: (context) => runIn(context).then(() => true) })
      guard() {
        return {};
      }

      @Handler('interceptor')
      @UseInterceptors({ intercept: (context, next) => runIn(context).then(() => next.handle()) })
      interceptor() {
        return {};
      }

      @Handler('idle')
      idle() {
        return {};
      }
    }
    return Actor;
  });
}

/** The cookies of one visitor. */
export class Jar extends Map<string, string> {
  get header() {
    return [...this].map(([name, value]) => `${name}=${value}`).join('; ');
  }

  /** Returns what the reply did to each cookie, and with which attributes. */
  take(headers: Headers) {
    const changes: Record<string, unknown> = {};
    const before = new Map(this);
    for (const line of headers.getSetCookie()) {
      const [, name, value] = /^([^=]+)=([^;]*)/.exec(line)!;
      const isCleared = value === '' || /expires=[^;]*1970/i.test(line);
      if (isCleared) this.delete(name);
      else this.set(name, value);
      const attributes = line.split('; ').map((part) => part.split('=')[0]);
      changes[name] = { isCleared, isSame: before.get(name) === value, attributes };
    }
    return changes;
  }
}

async function visit(app: TestApp, way: Way, place: string, act: string, jar: Jar, input = {}) {
  const sent = { 'x-act': act, cookie: jar.header };
  if (way !== 'batch') {
    const { verdict, value, headers } = await ask(app, way, place, input, sent);
    return { verdict, value, cookies: jar.take(headers) };
  }
  const calls = [request(`twin/${place}`, input), request('twin/idle', {}, 2)];
  const { body, headers } = await app.post(calls, sent);
  const { result, error } = body[0];
  const verdict = error ? (error.data?.status ?? 500) : 200;
  return { verdict, value: result, cookies: jar.take(headers) };
}

export interface Story {
  /** The act that gives the visitor a session first. */
  after?: string;
  place?: string;
  input?: object;
  /** Empties the store, and returns what it held. */
  drain?: () => unknown;
}

/**
 * Runs an act as a route, as a lone call and in a batch, and expects the same of each: the answer,
 * the cookies, what the act `read` sees with the old and the new cookies, and the store.
 */
export async function expectSameEffects(app: TestApp, act: string, story: Story = {}) {
  const { after = 'start', place = 'handler', input, drain } = story;
  async function play(way: Way) {
    const jar = new Jar();
    await visit(app, 'rest', 'handler', after, jar);
    const oldJar = new Jar(jar);
    const answer = await visit(app, way, place, act, jar, input);
    const worth = async (cookies: Jar) =>
      ((await visit(app, 'rest', 'handler', 'read', cookies)).value as any).saw;
    return { ...answer, now: await worth(jar), old: await worth(oldJar), store: drain?.() };
  }
  const rest = await play('rest');
  expect(rest.verdict).not.toBe(500);
  expect({ rpc: await play('rpc'), batch: await play('batch') }).toEqual({
    rpc: rest,
    batch: rest,
  });
  return rest;
}
