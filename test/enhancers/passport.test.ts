import {
  Controller,
  createParamDecorator,
  ExecutionContext,
  Get,
  Injectable,
  SetMetadata,
} from '@nestjs/common';
import { APP_GUARD, Reflector } from '@nestjs/core';
import { AuthGuard, PassportStrategy } from '@nestjs/passport';
import jwt from 'jsonwebtoken';
import { RpcContext, RpcController, RpcCtx, RpcMethod } from 'nestjs-jsonrpc-kit';
import { ExtractJwt, Strategy } from 'passport-jwt';
import { platforms, request, useApp } from '../support/app.js';
import { nextTurn } from '../support/wait.js';

const SECRET = 'only for this test';
const bearer = (sub, secret = SECRET) => ({ authorization: `Bearer ${jwt.sign({ sub }, secret)}` });
const Public = () => SetMetadata('public', true);
const CurrentUser = createParamDecorator((_, context) => context.switchToHttp().getRequest().user);

@Injectable()
class JwtStrategy extends PassportStrategy(Strategy) {
  constructor() {
    super({ jwtFromRequest: ExtractJwt.fromAuthHeaderAsBearerToken(), secretOrKey: SECRET });
  }
  validate({ sub }) {
    return { id: sub };
  }
}

@Injectable()
class JwtGuard extends AuthGuard('jwt') {
  constructor(private readonly reflector: Reflector) {
    super();
  }
  canActivate(context: ExecutionContext) {
    return this.reflector.get('public', context.getHandler()) || super.canActivate(context);
  }
}

@RpcController('account')
class AccountRpc {
  @RpcMethod() me(@CurrentUser() user, @RpcCtx() ctx: RpcContext) {
    return [user, ctx.user];
  }
  @RpcMethod() rename(name: string) {
    return name;
  }
  @Public() @RpcMethod() async visitor(@CurrentUser() user, @RpcCtx() ctx: RpcContext) {
    await nextTurn();
    return user ?? ctx.user ?? 'anonymous';
  }
}

@Controller('profile')
class ProfileController {
  @Get() get(@CurrentUser() user) {
    return user;
  }
}

describe.each(platforms)('Passport JWT as a global guard on %s', (platform) => {
  const app = useApp({
    platform,
    controllers: [ProfileController],
    providers: [AccountRpc, JwtStrategy, { provide: APP_GUARD, useClass: JwtGuard }],
  });
  const ada = [{ id: 'ada' }, { id: 'ada' }];

  it('hands the user to a custom decorator and to the context', async () => {
    expect((await app.call('account/me', [], bearer('ada'))).result).toEqual(ada);
  });

  it.each([
    ['no token', {}],
    ['a token signed with another key', bearer('ada', 'other')],
  ])('refuses %s with -32001 and the status 401', async (_, headers) => {
    const { status, body } = await app.post(request('account/me'), headers);
    expect([status, body.error.code]).toEqual([401, -32001]);
  });

  it('lets the @Public() method through, and only that one, in a batch', async () => {
    const { status, body } = await app.post([
      request('account/visitor'),
      request('account/me', [], 2),
    ]);
    expect(status).toBe(200);
    expect(body).toMatchObject([{ result: 'anonymous' }, { error: { code: -32001 } }]);
  });

  it("keeps one call's user from the other calls of its batch", async () => {
    const replies = await app.batch(
      [['account/visitor'], ['account/me'], ['account/visitor']],
      bearer('ada'),
    );
    expect(replies.map(({ result }) => result)).toEqual(['anonymous', ada, 'anonymous']);
  });

  it('refuses before it tells what is wrong with the params', async () => {
    expect((await app.call('account/rename', [1, 2])).error.code).toBe(-32001);
    expect((await app.call('account/rename', [1, 2], bearer('ada'))).error.code).toBe(-32602);
  });

  it('guards calls under a namespace path', async () => {
    expect((await app.post(request('me'), {}, '/rpc/account')).status).toBe(401);
  });

  it('guards in-process calls', async () => {
    await expect(app.server.call('account/me')).rejects.toMatchObject({ code: -32001 });
    expect(await app.server.call('account/me', [], { headers: bearer('ada') })).toEqual(ada);
  });

  it('still guards REST routes', async () => {
    expect((await fetch(`${app.origin}/profile`)).status).toBe(401);
    const response = await fetch(`${app.origin}/profile`, { headers: bearer('ada') });
    expect(await response.json()).toEqual({ id: 'ada' });
  });
});
