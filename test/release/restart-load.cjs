// Keeps two nodes under load through balance(), stops one with SIGTERM, and reports on every call.
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { createInterface } = require('node:readline');
const { balance, createClient, httpClient, wsClient } = require('nestjs-jsonrpc-kit/client');
const { tcpClient } = require('nestjs-jsonrpc-kit/tcp');

const KINDS = ['http', 'ws', 'tcp'];
const CALLERS = 16;
const CALLS_BEFORE_SIGNAL = 200;

const TRANSPORTS = {
  http: (port) => httpClient({ url: `http://127.0.0.1:${port}/rpc` }),
  ws: (port) => wsClient({ url: `ws://127.0.0.1:${port}/rpc` }),
  tcp: (port) => tcpClient({ port }),
};

async function startNode(args, runs) {
  const child = spawn(process.execPath, [require.resolve('./restart-node.cjs'), ...args], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const lines = createInterface(child.stdout);
  const [ports] = await once(lines, 'line');
  lines.on('line', (number) => runs.push(Number(number)));
  return { child, ports: JSON.parse(ports), closed: once(child, 'close') };
}

/** A connection for each call, so that some always wait to be accepted. */
function withoutReuse(connect) {
  return (port) => ({
    send(message) {
      const transport = connect(port);
      return transport.send(message).finally(() => transport.close());
    },
  });
}

/** Calls until the first node has exited. `count` gives each call its number. */
async function restartUnderLoad({ way, isFresh }, leaving, staying, count) {
  const kind = way.replace('Server', '');
  const connect = isFresh ? withoutReuse(TRANSPORTS[kind]) : TRANSPORTS[kind];
  const nodes = [{ port: leaving.ports[0] }, { port: staying.ports[KINDS.indexOf(kind)] }];
  const client = createClient({
    transport: balance({ nodes, connect: ({ port }) => connect(port) }),
  });
  const failures = [];
  let calls = 0;
  let isOver = false;
  leaving.closed.then(() => (isOver = true));

  async function keepCalling() {
    while (!isOver) {
      if (++calls === CALLS_BEFORE_SIGNAL) leaving.child.kill('SIGTERM');
      await client.call('charge', [count()]).catch((error) => failures.push(error.message));
    }
  }

  await Promise.all(Array.from({ length: CALLERS }, keepCalling));
  await client.close();
  return failures;
}

module.exports = async function restartEach(setups) {
  const runs = [];
  const failures = {};
  let calls = 0;
  const [staying, ...leaving] = await Promise.all([
    startNode(['none', 'httpServer', 'wsServer', 'tcp'], runs),
    ...Object.values(setups).map(({ platform, way }) => startNode([platform, way], runs)),
  ]);
  for (const [name, setup] of Object.entries(setups)) {
    const messages = await restartUnderLoad(setup, leaving.shift(), staying, () => ++calls);
    if (messages.length > 0) failures[name] = messages;
  }
  staying.child.kill('SIGTERM');
  await staying.closed;
  const ran = new Set(runs).size;
  return { failures, neverRan: calls - ran, ranTwice: runs.length - ran };
};
