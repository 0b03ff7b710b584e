import { UsePipes, ValidationPipe } from '@nestjs/common';
import { Transform } from 'class-transformer';
import { Allow, IsArray } from 'class-validator';
import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import { useApp } from '../support/app';

class Track {
  @IsArray()
  @Transform(({ value }) => value.map((point: number[]) => point.reverse()), { toClassOnly: true })
  points!: number[][];

  @Allow()
  @Transform(({ obj }) => obj.points[0].join(), { toClassOnly: true })
  sent!: string;
}

class Subclass extends ValidationPipe {}

@RpcController()
class Methods {
  @RpcMethod() @UsePipes(new ValidationPipe({ whitelist: true })) stock(track: Track) {
    return track;
  }
  @RpcMethod() @UsePipes(new Subclass({ whitelist: true })) subclass(track: Track) {
    return track;
  }
}

const app = useApp({ providers: [Methods] });

it.each(['stock', 'subclass'])('gives a @Transform arrays of its own: %s', async (method) => {
  const points = Array(4000).fill([1, 2]);
  const { result } = await app.call(method, { points, sent: '' });
  expect(result).toEqual({ points: Array(4000).fill([2, 1]), sent: '1,2' });
});
