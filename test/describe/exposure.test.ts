import { apiKey, auth } from 'nestjs-jsonrpc-kit/auth';
import { docs } from 'nestjs-jsonrpc-kit/docs';
import { withApp } from '../support/app';

it('protects rpc.describe wherever rpc.discover is protected', () => {
  const middleware = [
    auth({ strategies: [apiKey({ keys: { secret: {} } })], protect: ['rpc.discover'] }),
  ];
  return withApp(
    { options: { middleware, docs: docs({ title: 'T', version: '1' }) } },
    async ({ server, call }) => {
      server.add('a', () => 1);
      expect((await call('rpc.describe', ['a'])).error.code).toBe(-32001);
      expect((await call('rpc.describe', ['a'], { 'x-api-key': 'secret' })).result.name).toBe('a');
    },
  );
});

it('merges only the first endpoint of a docs() that serves two', () => {
  const shared = docs({ title: 'T', version: '1' });
  return withApp(
    { options: { docs: shared, endpoints: { admin: { path: '/admin', docs: shared } } } },
    ({ server }) => {
      server.add('open', () => 1);
      server.endpoint('admin').add('wipe', () => 1);
      expect(Object.keys(shared.mergeInto({ openapi: '3.0.0', paths: {} }).paths)).toEqual([
        '/rpc/open',
      ]);
    },
  );
});
