import { RpcController, RpcMethod, type RpcCodec } from 'nestjs-jsonrpc-kit';
import { parseJson, readText } from 'nestjs-jsonrpc-kit/codec';
import { withApp } from '../support/app';

@RpcController()
class Methods {
  @RpcMethod() count(params: unknown[]) {
    return params.length;
  }
}

const empties = (count: number) => `[${'{},'.repeat(count - 1)}{}]`;
const count = (items: string) => `{"jsonrpc":"2.0","id":1,"method":"count","params":${items}}`;

it.each([
  [3_000_000, 600_000, { result: 600_000 }],
  [5 * 2 ** 20, 800_000, { error: { data: { limit: 'maxParsedBytes', max: 80 * 2 ** 20 } } }],
  [10 * 2 ** 20, 800_000, { result: 800_000 }],
])('bounds parsing by a maxBodyBytes of %d: %d objects', (maxBodyBytes, objects, reply) =>
  withApp({ providers: [Methods], options: { limits: { maxBodyBytes } } }, async (app) => {
    expect((await app.post(count(empties(objects)))).body).toMatchObject(reply);
  }),
);

it('adds up all that a codec parses of one message', () => {
  const words: RpcCodec = {
    mediaTypes: ['application/json'],
    decode(body, { maxDepth }) {
      const params = readText(body).split(' ');
      return { method: 'count', params: params.map((word) => parseJson(word, maxDepth)), id: 1 };
    },
    encodeResult: (result) => JSON.stringify(result),
    encodeError: ({ data }) => JSON.stringify(data),
    encodeBatch: (replies) => replies.join(),
  };
  return withApp({ providers: [Methods], options: { codecs: [words] } }, async (app) => {
    const { body } = await app.post(Array(1000).fill(empties(1000)).join(' '));
    expect(body).toMatchObject({ limit: 'maxParsedBytes' });
    expect(parseJson(empties(800_000), 2)).toHaveLength(800_000);
  });
});
