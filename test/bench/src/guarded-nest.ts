// A Nest app as most are run: a global guard, a global interceptor and a global ValidationPipe.
import { Body, Controller, HttpCode, Post, SetMetadata, ValidationPipe } from '@nestjs/common';
import { NestFactory, Reflector } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { IsInt } from 'class-validator';
import { JsonRpcModule, RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import { httpServer } from 'nestjs-jsonrpc-kit/http';
import { tap } from 'rxjs';
import { listUsers, record, sum, userFor, UserView } from './guarded-workload.js';
import { AddDto } from './workload.js';

class ListDto {
  @IsInt() limit!: number;
}

@SetMetadata('role', 'staff')
@RpcController()
export class GuardedRpc {
  @RpcMethod('math/add', { result: Number })
  async add(dto: AddDto) {
    return sum(dto);
  }

  @RpcMethod('users/list', { result: [UserView] })
  async list(dto: ListDto) {
    return listUsers(dto);
  }
}

@SetMetadata('role', 'staff')
@Controller()
class GuardedRest {
  @Post('math/add') @HttpCode(200) async add(@Body() dto: AddDto) {
    return sum(dto);
  }
}

const reflector = new Reflector();
const guard = {
  canActivate(context: any) {
    const role = reflector.getAllAndOverride('role', [context.getHandler(), context.getClass()]);
    const request = context.switchToHttp().getRequest();
    request.user = userFor(request.headers.authorization, role);
    return request.user !== undefined;
  },
};
const timing = {
  intercept(_: unknown, next: any) {
    const startedAt = performance.now();
    return next.handle().pipe(tap(() => record(startedAt)));
  },
};

/** Starts a module under the global enhancers. Nestia brings its own validation. */
export async function guardedApp(platform: 'Express' | 'Fastify', metadata: object, pipe = true) {
  const app = await NestFactory.create(
    { module: class Root {}, ...metadata },
    platform === 'Fastify' ? new FastifyAdapter() : new ExpressAdapter(),
    { logger: false },
  );
  app.useGlobalGuards(guard).useGlobalInterceptors(timing);
  if (pipe)
    app.useGlobalPipes(
      new ValidationPipe({ transform: true, whitelist: true, forbidNonWhitelisted: true }),
    );
  await app.listen(0, '127.0.0.1');
  return app.getHttpServer().address().port as number;
}

export async function ours(platform: 'Express' | 'Fastify' | 'own') {
  const own = httpServer({ port: 0 });
  const where = platform === 'own' ? { path: false as const, transports: [own] } : {};
  const imports = [JsonRpcModule.forRoot({ strictResults: true, ...where })];
  const port = await guardedApp(platform === 'own' ? 'Express' : platform, {
    imports,
    providers: [GuardedRpc],
  });
  return platform === 'own' ? own.address().port : port;
}

export const rest = () => guardedApp('Fastify', { controllers: [GuardedRest] });
