import { Controller, Get, Inject, Injectable, Scope, UseGuards } from '@nestjs/common';
import { APP_GUARD, REQUEST } from '@nestjs/core';
import { IsString } from 'class-validator';
import { getRpcContext, RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import { of } from 'rxjs';
import { platforms, startApp, useApp, withApp } from '../support/app.js';

const guarded = (canActivate) => UseGuards({ canActivate });
const ownerOnly = guarded((context) => context.switchToHttp().getRequest().body.owner !== 'other');
const refusal = (status, verdict) =>
  guarded((context) => {
    context.switchToHttp().getResponse().status(status).send({ message: 'Written' });
    return verdict;
  });

class OwnerDto {
  @IsString() owner: string;
}

@Injectable()
class KeyGuard {
  canActivate(context) {
    return context.switchToHttp().getRequest().headers.key === 'right';
  }
}

@Injectable({ scope: Scope.REQUEST })
class ScopedKeyGuard {
  constructor(@Inject(REQUEST) private readonly request) {}
  canActivate() {
    return this.request?.headers.key !== 'wrong';
  }
}

describe.each(platforms)('guards on %s', (platform) => {
  describe('on a method', () => {
    const ran = jest.fn();
    @RpcController()
    class GuardedRpc {
      @guarded((context) => context.getType() !== 'http') @RpcMethod() httpOnly() {
        ran();
      }
      @guarded(async () => false) @RpcMethod() promised() {
        ran();
      }
      @guarded(() => of(false)) @RpcMethod() observed() {
        ran();
      }
      @refusal(401, false) @RpcMethod() written() {
        ran();
      }
      @refusal(429, true) @RpcMethod() writtenOnly() {
        ran();
      }
      @ownerOnly @RpcMethod() plain(id: number, owner: string) {
        return [id, owner];
      }
      @ownerOnly @RpcMethod() dto({ owner }: OwnerDto) {
        return owner;
      }
    }
    const app = useApp({ platform, providers: [GuardedRpc] });

    it('holds a guard that lets every context but HTTP through', async () => {
      expect((await app.call('httpOnly')).error.code).toBe(-32003);
      await expect(app.server.call('httpOnly')).rejects.toMatchObject({ code: -32003 });
      expect(ran).not.toHaveBeenCalled();
    });

    it('refuses on a Promise, an Observable or a written reply', async () => {
      const replies = await app.batch([['promised'], ['observed'], ['written'], ['writtenOnly']]);
      expect(replies.map(({ error }) => error.code)).toEqual([-32003, -32003, -32001, -32005]);
      expect(ran).not.toHaveBeenCalled();
    });

    it("shows the call's params by name as req.body, however they came", async () => {
      const replies = await app.batch([
        ['plain', [1, 'me']],
        ['dto', ['me']],
        ['plain', [1, 'other']],
        ['plain', { id: 1, owner: 'other' }],
        ['dto', ['other']],
        ['dto', { owner: 'other' }],
        ['plain', [1, 'other', 'surplus']],
      ]);
      expect(replies.map(({ result, error }) => result ?? error.code)).toEqual([
        [1, 'me'],
        'me',
        -32003,
        -32003,
        -32003,
        -32003,
        -32003,
      ]);
    });

    it('shows an empty req.body for absent params', async () => {
      const replies = await app.batch([['plain'], ['dto'], ['dto', []]]);
      expect(replies.map(({ error }) => error.code)).toEqual([-32602, -32602, -32602]);
    });
  });

  it('tells a call from a REST request on the same class in "controllers"', () => {
    const seen = [];
    @UseGuards(KeyGuard)
    @guarded(
      (context) =>
        seen.push([
          context.getClass().name,
          context.getHandler().name,
          getRpcContext(context)?.method,
        ]) > 0,
    )
    @Controller('both')
    class Both {
      @Get() @RpcMethod() read() {
        return 'ok';
      }
    }
    return withApp({ platform, controllers: [Both] }, async (app) => {
      await app.call('both.read');
      expect((await fetch(`${app.origin}/both`)).status).toBe(403);
      expect(seen).toEqual([
        ['Both', 'read', 'both/read'],
        ['Both', 'read', undefined],
      ]);
    });
  });

  describe.each([
    ['a class guard', KeyGuard, false],
    ['a request-scoped class guard', ScopedKeyGuard, false],
    ['a global guard', KeyGuard, true],
    ['a request-scoped global guard', ScopedKeyGuard, true],
  ])('%s', (_, Guard, isGlobal) => {
    @UseGuards(...(isGlobal ? [] : [Guard]))
    @RpcController()
    class VaultRpc {
      @RpcMethod() open() {
        return 'opened';
      }
    }
    // It makes the guard known to the module, though not as one of the vault's.
    @UseGuards(Guard)
    @Controller()
    class Neighbour {}
    const globals = isGlobal ? [{ provide: APP_GUARD, useClass: Guard }] : [];
    const verdicts = async (app) => [
      (await app.call('open', [], { key: 'right' })).result,
      ...(await app.batch([['open'], ['open']], { key: 'wrong' })).map(
        ({ result, error }) => result ?? error.code,
      ),
    ];

    it.each(['providers', 'controllers'])('holds on a class in "%s"', (list) =>
      withApp(
        {
          platform,
          providers: globals,
          [list]: [VaultRpc, ...(list === 'providers' ? globals : [])],
        },
        async (app) => {
          expect(await verdicts(app)).toEqual(['opened', -32003, -32003]);
        },
      ),
    );

    it.each([
      ['useClass', { provide: 'vault', useClass: VaultRpc }, []],
      ['useValue', { provide: 'vault', useValue: new VaultRpc() }, []],
      ['useValue beside another user', { provide: 'vault', useValue: new VaultRpc() }, [Neighbour]],
      ['useFactory', { provide: VaultRpc, useFactory: () => new VaultRpc() }, []],
      [
        'useFactory beside another user',
        { provide: VaultRpc, useFactory: () => new VaultRpc() },
        [Neighbour],
      ],
      [
        'a scoped useFactory',
        { provide: VaultRpc, useFactory: () => new VaultRpc(), scope: Scope.REQUEST },
        [Neighbour],
      ],
    ])('holds, or stops the boot, on a class from %s', async (_, provider, controllers) => {
      const app = await startApp({
        platform,
        controllers,
        providers: [provider, ...globals],
      }).catch((error) => error);
      const outcome = app instanceof Error ? app.message : await verdicts(app).finally(app.close);
      const stopped = expect.stringContaining(`VaultRpc.open: Nest would not run ${Guard.name}`);
      expect(outcome).toEqual(app instanceof Error ? stopped : ['opened', -32003, -32003]);
    });
  });

  it("refuses a call when a scoped factory's subclass has a guard that Nest does not know", () => {
    @RpcController()
    class BaseRpc {
      @RpcMethod() open() {
        return 'opened';
      }
    }
    @UseGuards(KeyGuard)
    class StrictRpc extends BaseRpc {}
    const provider = { provide: BaseRpc, useFactory: () => new StrictRpc(), scope: Scope.REQUEST };
    return withApp({ platform, providers: [provider] }, async (app) => {
      expect(await app.call('open')).toMatchObject({ error: { code: -32603 } });
      expect(app.logs[0].text).toContain('Nest would not run KeyGuard');
    });
  });
});
