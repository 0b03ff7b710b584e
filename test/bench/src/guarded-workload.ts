// What every contender of the guarded benchmark does: the same check, the same timing, the same data.
import { ApiProperty } from '@nestjs/swagger';
import { z } from 'zod';

export const TOKEN = 'Bearer bench';
const USERS = new Map([[TOKEN, { id: 1, roles: ['staff'] }]]);

/** The user behind a header, if that user has the role. */
export function userFor(authorization: string | undefined, role: string | undefined) {
  const user = USERS.get(authorization ?? '');
  return user && (!role || user.roles.includes(role)) ? user : undefined;
}

export const timings = { calls: 0, ms: 0 };
export function record(startedAt: number) {
  timings.calls++;
  timings.ms += performance.now() - startedAt;
}

export class UserView {
  @ApiProperty() id!: number;
  @ApiProperty() name!: string;
  @ApiProperty() email!: string;
  @ApiProperty() active!: boolean;
  @ApiProperty() score!: number;
  @ApiProperty() createdAt!: string;
}

class UserEntity extends UserView {
  passwordHash = '$2b$10$N9qo8uLOickgx2ZMRZoMyeIjZAgcfl7p92ldGxad68LJZdL17lhWy';
}

export const entities = Array.from({ length: 100 }, (_, id) =>
  Object.assign(new UserEntity(), {
    id,
    name: `User ${id}`,
    email: `user${id}@example.com`,
    active: id % 2 === 0,
    score: id * 1.5,
    createdAt: '2024-02-01T09:30:00.000Z',
  }),
);
export const listUsers = async ({ limit }: { limit: number }) => entities.slice(0, limit);
export const sum = async ({ a, b }: { a: number; b: number }) => a + b;

/** The same contract, for the peers that use zod. */
export const contract = {
  add: { input: z.strictObject({ a: z.number(), b: z.number() }), output: z.number() },
  list: {
    input: z.strictObject({ limit: z.int() }),
    output: z.array(
      z.object({
        id: z.number(),
        name: z.string(),
        email: z.string(),
        active: z.boolean(),
        score: z.number(),
        createdAt: z.string(),
      }),
    ),
  },
};
