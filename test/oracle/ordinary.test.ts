import {
  CanActivate,
  ExecutionContext,
  NotFoundException,
  ParseIntPipe,
  UseGuards,
  ValidationPipe,
} from '@nestjs/common';
import { IsInt, IsString } from 'class-validator';
import { platforms, useApp } from '../support/app';
import { expectSame, twins } from './twins';

class Person {
  @IsString() name!: string;
  @IsInt() age!: number;
}

class StaffGuard implements CanActivate {
  canActivate(context: ExecutionContext) {
    return context.switchToHttp().getRequest().headers['x-staff'] === 'yes';
  }
}

const controllers = twins(({ Handlers, Handler, Whole, One }) => {
  @Handlers()
  class People {
    @Handler('add')
    add(@Whole() person: Person) {
      return { isInstance: person instanceof Person, person };
    }

    @Handler('find')
    @UseGuards(StaffGuard)
    find(@One('id', ParseIntPipe) id: number) {
      if (id !== 1) throw new NotFoundException();
      return { id };
    }
  }
  return People;
});

describe.each(platforms)('an ordinary handler on %s', (platform) => {
  const app = useApp({
    platform,
    controllers,
    configure: (nest) =>
      nest.useGlobalPipes(new ValidationPipe({ transform: true, whitelist: true })),
  });
  const staff = { 'x-staff': 'yes' };

  it.each([
    ['add', { name: 'Ann', age: 3, extra: 1 }, {}, 200],
    ['add', { name: 'Ann', age: 'three' }, {}, 400],
    ['find', { id: '1' }, staff, 200],
    ['find', { id: 'one' }, staff, 400],
    ['find', { id: 2 }, staff, 404],
    ['find', { id: 1 }, {}, 403],
  ])('answers %s of %j, with %j, as the route does', async (name, input, headers, verdict) => {
    const { rpc } = await expectSame(app, name, input, headers);
    expect(rpc.verdict).toBe(verdict);
  });
});
