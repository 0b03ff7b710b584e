import { inNode } from '../support/in-node';

// Jest compiles the source with other options than the build, and records more of its types.
it('boots every module of the built package', async () => {
  const script = `
    const { NestFactory } = require('@nestjs/core');
    const { JsonRpcClientModule, JsonRpcModule, RpcServer } = require('nestjs-jsonrpc-kit');
    const { ScipModule } = require('nestjs-jsonrpc-kit/scip');
    const imports = [
      JsonRpcModule.forRoot(),
      JsonRpcClientModule.register({ url: 'http://127.0.0.1:1' }),
      ScipModule.forRoot({ ledger: class { query() { return []; } }, allowedCallbacks: [] }),
    ];
    const app = await NestFactory.createApplicationContext({ module: class App {}, imports }, { logger: false, abortOnError: false });
    return app.get(RpcServer).call('Query', input).finally(() => app.close());`;
  expect(await inNode(script, { eventId: 'E', params: [] })).toEqual({ occurrences: [] });
});
