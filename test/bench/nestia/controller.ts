import { TypedBody, TypedRoute } from '@nestia/core';
import { Controller, HttpCode, SetMetadata } from '@nestjs/common';
import type { tags } from 'typia';

interface UserView {
  id: number;
  name: string;
  email: string;
  active: boolean;
  score: number;
  createdAt: string;
}

/** The work comes from outside, since Nestia's transformer compiles this file alone. */
export function nestiaController(work: {
  sum(params: { a: number; b: number }): Promise<number>;
  listUsers(params: { limit: number }): Promise<UserView[]>;
}) {
  @SetMetadata('role', 'staff')
  @Controller()
  class NestiaController {
    @TypedRoute.Post('math/add')
    @HttpCode(200)
    async add(@TypedBody() params: { a: number; b: number }): Promise<number> {
      return work.sum(params);
    }

    @TypedRoute.Post('users/list')
    @HttpCode(200)
    async list(@TypedBody() params: { limit: number & tags.Type<'int32'> }): Promise<UserView[]> {
      return work.listUsers(params);
    }
  }
  return NestiaController;
}
