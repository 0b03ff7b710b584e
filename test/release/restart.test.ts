import { inNode } from '../support/in-node';

const setups = {
  'HTTP on Express': { platform: 'express', way: 'http' },
  'HTTP on Fastify': { platform: 'fastify', way: 'http' },
  'httpServer()': { platform: 'none', way: 'httpServer' },
  "wsServer() on the app's server": { platform: 'fastify', way: 'ws' },
  'wsServer() on its own port': { platform: 'none', way: 'wsServer' },
  'tcpServer()': { platform: 'none', way: 'tcp' },
  'tcpServer(), with a connection for each call': { platform: 'none', way: 'tcp', isFresh: true },
};

it('SIGTERM to a node under load fails no call, and runs none twice', async () => {
  const report = await inNode(`return require('./test/release/restart-load.cjs')(input);`, setups);
  expect(report).toEqual({ failures: {}, neverRan: 0, ranTwice: 0 });
}, 70_000);
