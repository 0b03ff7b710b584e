import { Catch, Injectable, UseFilters } from '@nestjs/common';
import { ClsModule, ClsService, ClsServiceManager } from 'nestjs-cls';
import { RpcController, RpcError, RpcMethod } from 'nestjs-jsonrpc-kit';
import { platforms, useApp, withApp } from '../support/app.js';
import { nextTurn } from '../support/wait.js';

@Catch()
class NoteFilter {
  catch() {
    return new RpcError(1, 'Noted', ClsServiceManager.getClsService().get('note'));
  }
}

@Injectable()
class Notes {
  constructor(readonly cls: ClsService) {}
}

@RpcController()
class NotesRpc {
  constructor(private readonly notes: Notes) {}

  @RpcMethod() async keep(note: string) {
    const { cls } = this.notes;
    cls.set('note', note);
    await nextTurn();
    return { note: cls.get('note'), id: cls.getId(), tenant: cls.get('tenant') };
  }

  @UseFilters(NoteFilter) @RpcMethod() fail(note: string) {
    this.notes.cls.set('note', note);
    throw new Error('failed');
  }
}

const providers = [Notes, NotesRpc];
const mounted = (kind) =>
  ClsModule.forRoot({
    [kind]: {
      mount: true,
      generateId: true,
      setup: (cls, source) =>
        cls.set(
          'tenant',
          (kind === 'middleware' ? source : source.switchToHttp().getRequest()).headers['x-tenant'],
        ),
    },
  });
const tenant = { 'x-tenant': 'north' };

describe.each(platforms)('nestjs-cls on %s', (platform) => {
  describe.each(['guard', 'interceptor'])('mounted as %s', (kind) => {
    const app = useApp(() => ({
      platform,
      providers,
      imports: [mounted(kind)],
      options: { limits: { batchConcurrency: 2 } },
    }));

    it('gives each call of a batch a store of its own', async () => {
      const notes = ['a', 'b', 'c', 'd', 'e'];
      const results = (
        await app.batch(
          notes.map((note) => ['keep', [note]]),
          tenant,
        )
      ).map(({ result }) => result);
      expect(results).toMatchObject(notes.map((note) => ({ note, tenant: 'north' })));
      expect(new Set(results.map(({ id }) => id)).size).toBe(5);
    });

    it("leaves an in-process caller's store alone", async () => {
      const cls = app.app.get(ClsService);
      await cls.run(async () => {
        cls.set('note', 'outer');
        expect(await app.server.call('keep', ['inner'])).toMatchObject({ note: 'inner' });
        expect(cls.get('note')).toBe('outer');
      });
    });
  });

  it('shows a filter the store that the guard made for its call', () =>
    withApp({ platform, providers, imports: [mounted('guard')] }, async (app) => {
      const replies = await app.batch([
        ['fail', ['a']],
        ['fail', ['b']],
      ]);
      expect(replies.map(({ error }) => error.data)).toEqual(['a', 'b']);
    }));

  it('mounted as middleware, gives each HTTP request one store', () =>
    withApp({ platform, providers, imports: [mounted('middleware')] }, async (app) => {
      const [[first, second], other] = await Promise.all([
        app.batch(
          [
            ['keep', ['a']],
            ['keep', ['b']],
          ],
          tenant,
        ),
        app.call('keep', ['c'.repeat(200_000)], { 'x-tenant': 'south' }),
      ]);
      expect([first, second, other].map(({ result }) => result.tenant)).toEqual([
        'north',
        'north',
        'south',
      ]);
      expect(first.result.id).toBe(second.result.id);
      expect(other.result.id).not.toBe(first.result.id);
    }));
});
