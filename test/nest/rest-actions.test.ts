import {
  Body,
  Controller,
  Delete,
  ExecutionContext,
  Get,
  Param,
  Module,
  ParseArrayPipe,
  ParseIntPipe,
  Patch,
  Post,
  Query,
  Req,
  UseGuards,
  ValidationPipe,
} from '@nestjs/common';
import { RouterModule } from '@nestjs/core';
import { Transform } from 'class-transformer';
import { IsBoolean, IsOptional, IsString } from 'class-validator';
import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import { platforms, useApp } from '../support/app';

class NoteDto {
  @IsString() text!: string;
}

class ListQuery {
  @IsOptional() @Transform(({ value }) => value === 'true') @IsBoolean() done?: boolean;
}

const requestOf = (context: ExecutionContext) => context.switchToHttp().getRequest();
const ownTeam = {
  canActivate: (context: ExecutionContext) =>
    requestOf(context).params.team === requestOf(context).headers['x-team'],
};
const noDeletes = {
  canActivate: (context: ExecutionContext) => requestOf(context).method !== 'DELETE',
};

@Controller('notes')
@UseGuards(noDeletes)
class NotesController {
  @RpcMethod() @Post() create(@Body() note: NoteDto) {
    return note;
  }
  @RpcMethod() @Get('search') search(
    @Query() query: ListQuery,
    @Query('limit', new ParseIntPipe({ optional: true })) limit?: number,
  ) {
    return { ...query, limit };
  }
  @RpcMethod() @Get(':id') find(
    @Param('id', ParseIntPipe) id: number,
    @Query('format') format?: string,
  ) {
    return { id, format };
  }
  @RpcMethod() @Patch(':id') update(@Param('id') id: string, @Body() note: NoteDto) {
    return { id, note };
  }
  @RpcMethod() @Patch(':id/loose') loose(@Param() params: object, @Body() body: object) {
    return { params, body };
  }
  @RpcMethod() @Get(':id/url') url(@Req() request: any) {
    return [request.method, request.url, request.query];
  }
  @RpcMethod() @Delete(':id') remove() {}
  @Post('rest-only') restOnly() {}
}

@RpcController('board')
@Controller('teams/:team')
class BoardController {
  @RpcMethod() @Get() @UseGuards(ownTeam) show() {
    return 'board';
  }
}

describe.each(
  platforms.flatMap((platform) => [[platform, false] as const, [platform, true] as const]),
)('REST actions on %s, ValidationPipe %s', (platform, hasPipe) => {
  const app = useApp({
    platform,
    controllers: [NotesController, BoardController],
    configure: (nest) =>
      hasPipe &&
      nest.useGlobalPipes(
        new ValidationPipe({ transform: true, whitelist: true, forbidNonWhitelisted: true }),
      ),
  });

  it.each([
    ['notes/create', { text: 'a' }, { text: 'a' }],
    ['notes/find', { id: '7', format: 'md' }, { id: 7, format: 'md' }],
    ['notes/find', [7], { id: 7 }],
    ['notes/update', { id: 7, text: 'b' }, { id: '7', note: { text: 'b' } }],
    ['notes/update', ['x', 'b'], { id: 'x', note: { text: 'b' } }],
    ['notes/search', { done: true, limit: '5' }, { done: true, limit: 5 }],
    ['notes/search', [], {}],
    ['notes/loose', { id: 1, any: 2 }, { params: { id: '1' }, body: { any: 2 } }],
    ['notes/url', { id: 'a/b' }, ['GET', '/notes/a%2Fb/url', {}]],
  ])('%s takes %j', async (method, params, result) => {
    expect(await app.call(method, params)).toEqual({ jsonrpc: '2.0', result, id: 1 });
  });

  it.each([
    ['notes/find', { id: 'x' }, 'id'],
    ['notes/find', {}, 'id'],
    ['notes/loose', { id: { $ne: 1 } }, 'id'],
    ['notes/update', { id: 1, text: 2 }, 'text'],
    ['notes/update', { id: 1, text: 'a', admin: true }, 'admin'],
  ])('%s refuses %j', async (method, params, path) => {
    expect((await app.call(method, params)).error).toMatchObject({
      code: -32602,
      data: { violations: expect.arrayContaining([expect.objectContaining({ path })]) },
    });
  });

  it("shows guards the route's params and method, per call", async () => {
    const replies = await app.batch(
      [
        ['board/show', ['red']],
        ['board/show', { team: 'blue' }],
        ['notes/remove', [1]],
      ],
      { 'x-team': 'red' },
    );
    expect(replies.map(({ result, error }) => result ?? error.code)).toEqual([
      'board',
      -32003,
      -32003,
    ]);
  });

  it('leaves REST as it was, and exposes no other action', async () => {
    expect(await (await fetch(`${app.origin}/notes/7?format=md`)).json()).toEqual({
      id: 7,
      format: 'md',
    });
    expect((await app.call('notes/restOnly')).error.code).toBe(-32601);
  });
});

describe.each(platforms)('the route that guards see on %s', (platform) => {
  let seen: any;
  const look = { canActivate: (context: ExecutionContext) => !!(seen = requestOf(context)) };
  const scope = {
    canActivate(context: ExecutionContext) {
      const { params, query } = requestOf(context);
      params.user = query.owner = query.unread = 'me';
      return delete query.all;
    },
  };

  @Controller('users')
  @UseGuards(look)
  class UsersController {
    @RpcMethod() @Get(['profile', 'profile/:id']) profile(@Param('id') id: string) {}
    @RpcMethod() @Get(':user') @UseGuards(scope) list(
      @Param('user') user: string,
      @Query('owner') owner: string,
      @Query('all') all: string,
    ) {
      return { user, owner, all };
    }
    @RpcMethod() @Post('bulk') bulk(
      @Body(new ParseArrayPipe({ items: NoteDto })) notes: NoteDto[],
    ) {
      return notes;
    }
  }

  @Module({ controllers: [UsersController] })
  class UsersModule {}

  const app = useApp({
    platform,
    imports: [UsersModule, RouterModule.register([{ path: 'orgs/:org', module: UsersModule }])],
  });

  it.each([
    [{ org: 'o' }, '/orgs/o/users/profile', '/orgs/:org/users/profile'],
    [{ org: 'o', id: 'bob' }, '/orgs/o/users/profile/bob', '/orgs/:org/users/profile/:id'],
  ])("has the module's path, and is the one that fits %j", async (params, url, route) => {
    await app.call('users/profile', params);
    expect([seen.url, seen.params, seen.routeOptions?.url ?? seen.route.path]).toEqual([
      url,
      params,
      route,
    ]);
  });

  it('hands the method what a guard changed', async () => {
    const { result } = await app.call('users/list', {
      org: 'o',
      user: 'bob',
      owner: 'bob',
      all: 'yes',
    });
    expect(result).toEqual({ user: 'me', owner: 'me' });
  });

  it('takes an array body by name beside other params', async () => {
    expect((await app.call('users/bulk', ['o', [{ text: 'a' }]])).result).toEqual([{ text: 'a' }]);
    expect((await app.call('users/bulk', { org: 'o', notes: [{ text: 1 }] })).error.code).toBe(
      -32602,
    );
  });
});
