import { PipeTransform, ValidationPipe } from '@nestjs/common';
import { plainToInstance, Transform } from 'class-transformer';
import { IsInt, Min } from 'class-validator';
import { RpcController, RpcMethod, RpcParam } from 'nestjs-jsonrpc-kit';
import { useApp } from '../support/app';

class Pay {
  @Transform(({ value }) => value * 100) @IsInt() @Min(1) amount!: number;
}

const fromText = (make: (text: string) => unknown): PipeTransform => ({
  transform: (value) => (typeof value === 'string' ? make(value) : value),
});
const json = fromText(JSON.parse);
const decode = fromText((text) => Buffer.from(text, 'base64').toString());
const laterJson = fromText(async (text) => JSON.parse(text));
const built = fromText((text) => plainToInstance(Pay, JSON.parse(text)));
const row = { amount: 0, owner: 'Ann' };
const loadInstance = { transform: () => Object.assign(new Pay(), row) };
const loadRow = { transform: () => ({ ...row }) };

@RpcController()
class Payments {
  @RpcMethod() json(@RpcParam('pay', json) pay: Pay) {
    return pay;
  }
  @RpcMethod() laterJson(@RpcParam('pay', laterJson) pay: Pay) {
    return pay;
  }
  @RpcMethod() built(@RpcParam('pay', built) pay: Pay) {
    return pay;
  }
  @RpcMethod() ownPipe(@RpcParam('pay', json, new ValidationPipe()) pay: Pay) {
    return pay;
  }
  @RpcMethod() base64(@RpcParam('pay', decode, json) pay: Pay) {
    return pay;
  }
  @RpcMethod() loadInstance(@RpcParam('pay', loadInstance) pay: Pay) {
    return pay;
  }
  @RpcMethod() loadRow(@RpcParam('pay', loadRow) pay: Pay) {
    return pay;
  }
}

const broken = (reply: any) => reply.error?.data.violations.map((v: any) => `${v.path}:${v.rule}`);

describe.each([
  ['no ValidationPipe', []],
  ['a ValidationPipe', [new ValidationPipe({ transform: true })]],
])('a DTO that a pipe makes, under %s', (_, pipes) => {
  const app = useApp({ providers: [Payments], configure: (nest) => nest.useGlobalPipes(...pipes) });

  it.each(['json', 'laterJson', 'built'])('is validated and transformed once: %s', async (name) => {
    expect((await app.call(name, ['{"amount":2}'])).result).toEqual({ amount: 200 });
    expect(broken(await app.call(name, ['{"amount":-2}']))).toEqual(['pay.amount:min']);
    expect(broken(await app.call(name, [{ amount: -2 }]))).toEqual(['pay.amount:min']);
    expect(broken(await app.call(name, ['[]']))).toEqual(['pay:isObject']);
  });

  it('is validated by a ValidationPipe that follows', async () => {
    expect(broken(await app.call('ownPipe', ['{"amount":-2}']))).toEqual(['pay.amount:min']);
  });

  it('is validated when it takes two pipes', async () => {
    const reply = await app.call('base64', [btoa('{"amount":-2}')]);
    expect(broken(reply)).toEqual(['pay.amount:min']);
  });

  it.each([
    ['loadInstance', 'a-slug'],
    ['loadInstance', 7],
    ['loadRow', 7],
    ['loadRow', '7'],
  ])('is left alone where it was loaded: %s of %j', async (name, id) => {
    expect((await app.call(name, [id])).result).toEqual(row);
  });
});
