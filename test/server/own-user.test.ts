import { Injectable, Req, UseGuards } from '@nestjs/common';
import jsonwebtoken from 'jsonwebtoken';
import { RpcContext, RpcController, RpcCtx, RpcMethod } from 'nestjs-jsonrpc-kit';
import { apiKey, auth, basic, hashPassword, jwt } from 'nestjs-jsonrpc-kit/auth';
import { wsServer } from 'nestjs-jsonrpc-kit/ws';
import { platforms, useApp, withApp } from '../support/app';
import { openWs } from '../support/raw-connection';

let act: (user: any, req: any, ctx: RpcContext) => unknown;

@Injectable()
class Pass {
  canActivate = () => true;
}

@RpcController()
class Methods {
  @RpcMethod('act') act(@Req() req: any, @RpcCtx() ctx: RpcContext) {
    expect(ctx.user).toBe(req.user);
    return act(req.user, req, ctx);
  }
  @RpcMethod('blind') @UseGuards(Pass) blind() {
    return 1;
  }
}
const providers = [Methods];

class Public {
  id = 7;
  tenant = 'none';
  label() {
    return `${this.id} ${this.tenant}`;
  }
}
class Private {
  #id = 7;
  tenant = 'none';
  get id() {
    return this.#id;
  }
  label() {
    return `${this.#id} ${this.tenant}`;
  }
  move(tenant: string) {
    this.tenant = `${tenant}${this.#id}`;
    return this;
  }
  async load() {
    this.tenant = await Promise.resolve(`loaded${this.#id}`);
  }
}
class Heir extends Private {
  label() {
    return super.label();
  }
}
class PrivateSetter {
  #tenant = 'none';
  get tenant() {
    return this.#tenant;
  }
  set tenant(tenant) {
    this.#tenant = tenant;
  }
  label() {
    return `7 ${this.tenant}`;
  }
}
class Entity {
  values = { id: 7, tenant: 'none' };
  get tenant() {
    return this.values.tenant;
  }
  set tenant(tenant) {
    this.values.tenant = tenant;
  }
  async label() {
    await Promise.resolve();
    return `${this.values.id} ${this.values.tenant}`;
  }
}
// Like Mongoose's, it has state that only its own $clone() can copy.
class Document {
  $__ = new Public();
  get tenant() {
    return this.$__.tenant;
  }
  set tenant(tenant) {
    this.$__.tenant = tenant;
  }
  label() {
    return this.$__.label();
  }
  $clone() {
    return Object.assign(new Document(), { tenant: this.tenant });
  }
}
class Arrow {
  tenant = 'none';
  label = () => `7 ${this.tenant}`;
}
const ids = new WeakMap<object, number>();
class Weak {
  tenant = 'none';
  constructor() {
    ids.set(this, 7);
  }
  label() {
    return `${ids.get(this)} ${this.tenant}`;
  }
}
const plain = () => ({ id: 7, tenant: 'none', label: Public.prototype.label });

const kinds: Record<string, () => any> = {
  'a plain object': plain,
  'a frozen object': () => Object.freeze(plain()),
  'an object without a prototype': () => Object.assign(Object.create(null), plain()),
  'an instance': () => new Public(),
  'a frozen instance': () => Object.freeze(new Public()),
  '#private fields': () => new Private(),
  'inherited #private fields': () => new Heir(),
  'a #private setter': () => new PrivateSetter(),
  'an entity': () => new Entity(),
  'a document that clones itself': () => new Document(),
  'an arrow function': () => new Arrow(),
  'a WeakMap': () => new Weak(),
  'a proxy': () =>
    new Proxy(
      { tenant: 'none', label: Public.prototype.label },
      {
        get: (target, key) => (key === 'id' ? 7 : target[key]),
      },
    ),
};

describe.each(platforms)('the user on %s', (platform) => {
  let user: any;
  const app = useApp({
    platform,
    providers,
    options: { transports: [wsServer({ onConnect: () => user })] },
    configure: (nest) => nest.use((req, _, next) => ((req.user = user), next())),
  });
  const strategies = [apiKey({ lookup: () => user })];
  const guarded = useApp({ platform, providers, options: { middleware: [auth({ strategies })] } });
  const results = (replies: any[]) => replies.map(({ result, error }) => result ?? error);
  const sources: Record<string, () => Promise<unknown[]>> = {
    'RpcServer.call': async () => [
      await app.server.call('act', [], { user }),
      await guarded.server.call('act', [], { user }),
    ],
    'HTTP middleware': async () => results(await app.batch([['act'], ['act']])),
    lookup: async () => results(await guarded.batch([['act'], ['act']], { 'x-api-key': 'k' })),
    async onConnect() {
      const raw = await openWs(app.url);
      const replies = [await raw.call('act'), await raw.call('act')];
      raw.io.destroy();
      return results(replies);
    },
  };

  describe.each(Object.keys(sources))('from %s', (source) => {
    it.each(Object.keys(kinds))("is each call's own: %s", async (kind) => {
      user = kinds[kind]();
      act = async (own) => {
        const before = [own.tenant, 'note' in own];
        own.tenant = 'north';
        own.note = 1;
        const isSameClass = Object.getPrototypeOf(own) === Object.getPrototypeOf(user);
        return [...before, await own.label(), isSameClass];
      };
      const expected = ['none', false, '7 north', true];
      expect(await sources[source]()).toEqual([expected, expected]);
      expect([await user.label(), 'note' in user]).toEqual(['7 none', false]);
    });
  });

  it('is the very object for a lone HTTP call, and for the peer', async () => {
    user = plain();
    act = (own, _, { peer }) => (peer?.user ?? own) === user;
    expect((await app.call('act')).result).toBe(true);
    expect(await sources.onConnect()).toEqual([true, true]);
  });

  it("is the call's own on the raw request too", async () => {
    user = plain();
    act = (own, req) => (req.raw ?? req).user === own;
    expect(await sources['HTTP middleware']()).toEqual([true, true]);
  });

  it('is not copied for a call that never looks at it', async () => {
    const ownKeys = jest.fn(Reflect.ownKeys);
    user = new Proxy({}, { ownKeys });
    expect(results(await app.batch([['blind'], ['blind']]))).toEqual([1, 1]);
    await app.server.call('blind', [], { user });
    expect(ownKeys).not.toHaveBeenCalled();
  });

  it('keeps what a method with #private fields writes to the call', async () => {
    user = new Private();
    act = (own) => [own.move('east') === own, own.tenant];
    expect(await app.server.call('act', [], { user })).toEqual([true, 'east7']);
    expect(user.tenant).toBe('none');
    act = (own) => own.load().then(() => own.tenant);
    expect(await app.server.call('act', [], { user })).toBe('loaded7');
  });
});

it('nothing changes a configured user or the claims, at any depth', async () => {
  class Team {
    names = ['a'];
    #tags = ['t'];
    get tags() {
      return this.#tags;
    }
  }
  const fields = () => {
    const org: any = { team: new Team(), set: new Set([1]), map: new Map([[1, [1]]]) };
    return { roles: ['user'], org: Object.assign(org, { self: org, since: new Date(0) }) };
  };
  const secret = 's'.repeat(32);
  const strategies = [
    apiKey({ keys: { k: fields() } }),
    basic({ users: { ada: { passwordHash: await hashPassword('p'), ...fields() } } }),
    jwt({ secret, user: ({ roles }) => ({ roles }) }),
  ];
  act = ({ roles, org }) => {
    if (!org) return [roles.push('admin')];
    const { team, set, map, since } = org.self;
    team.tags.push('u');
    return [
      roles.push('admin'),
      team.names.push('b'),
      team.tags.length,
      set.add({}).size,
      map.get(1).push(2),
      since.setTime(since.getTime() + 2),
    ];
  };
  await withApp({ providers, options: { middleware: [auth({ strategies })] } }, async (app) => {
    for (const [headers, count] of [
      [{ 'x-api-key': 'k' }, 6],
      [{ authorization: `Basic ${btoa('ada:p')}` }, 6],
      [{ authorization: `Bearer ${jsonwebtoken.sign({ roles: ['user'] }, secret)}` }, 1],
    ] as const) {
      const replies = await app.batch([['act'], ['act']], headers);
      replies.push(await app.call('act', [], headers));
      expect(replies.map(({ result }) => result)).toEqual(Array(3).fill(Array(count).fill(2)));
    }
  });
});
