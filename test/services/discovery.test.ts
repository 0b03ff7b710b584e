import { RpcContext, RpcController, RpcCtx, RpcMethod } from 'nestjs-jsonrpc-kit';
import { balance, createClient } from 'nestjs-jsonrpc-kit/client';
import { consulNodes, consulRegistration, dnsSrv } from 'nestjs-jsonrpc-kit/discovery';
import { httpServer } from 'nestjs-jsonrpc-kit/http';
import { portOf, startApp } from '../support/app';
import { deferred, until } from '../support/wait';
import { startConsulStandIn } from './consul-stand-in';
import { freePort, program, startService } from './service';

const gate = deferred();
const holding = deferred();

@RpcController()
class Methods {
  @RpcMethod() port(@RpcCtx() ctx: RpcContext) {
    return Number(String(ctx.headers.host).split(':')[1]);
  }
  @RpcMethod() hold() {
    holding.resolve();
    return gate.promise;
  }
}

async function startNode(registration?: object, health = true) {
  const listener = httpServer({ port: 0 });
  const registered = registration
    ? [
        consulRegistration({
          address: '127.0.0.1',
          port: listener,
          intervalSeconds: 1,
          ...(registration as any),
        }),
      ]
    : [];
  const app = await startApp({
    providers: [Methods],
    listener,
    options: { health: () => health, transports: [listener, ...registered] },
  });
  return { ...app, port: portOf(listener) };
}

it('finds nodes by SRV records from dnsmasq, and keeps them while it is down', async () => {
  const [heavy, light, spare] = [await startNode(), await startNode(), await startNode()];
  const port = await freePort();
  const records = [
    [heavy, 0, 3],
    [light, 0, 1],
    [spare, 1, 1],
  ].map(
    ([node, priority, weight]: any) =>
      `--srv-host=_rpc._tcp.shop.test,node.shop.test,${node.port},${priority},${weight}`,
  );
  const args = [
    '--no-daemon',
    '--conf-file=/dev/null',
    '--no-resolv',
    '--no-hosts',
    '--bind-interfaces',
    '--listen-address=127.0.0.1',
    `--port=${port}`,
    '--host-record=node.shop.test,127.0.0.1',
  ];
  const dns = await startService(program('dnsmasq', 'dnsmasq-base'), [...args, ...records], port);
  const nodes = dnsSrv({
    name: '_rpc._tcp.shop.test',
    servers: [`127.0.0.1:${port}`],
    timeoutMs: 5000,
  });
  const client = createClient({
    transport: balance({ nodes, strategy: 'weighted', refreshMs: 10 }),
    idempotent: ['port'],
  });
  const shares = async () => {
    const ports: unknown[] = [];
    while (ports.length < 8) ports.push(await client.call('port'));
    return [heavy, light, spare].map((node) => ports.filter((each) => each === node.port).length);
  };
  expect(await shares().finally(dns.stop)).toEqual([6, 2, 0]);
  await expect(nodes()).rejects.toThrow();
  expect(await shares()).toEqual([6, 2, 0]);
  await Promise.all([heavy.close(), light.close()]);
  expect(await shares()).toEqual([0, 0, 8]);
  await spare.close();
});

describe(`Consul, ${process.env.CONSUL_HTTP_ADDR ? 'a real agent' : 'a stand-in'}`, () => {
  let standIn: Awaited<ReturnType<typeof startConsulStandIn>>;
  beforeEach(async () => void (standIn = await startConsulStandIn('token')));
  afterEach(() => standIn.stop());
  const service = (name: string) => ({
    name: `${name}${process.pid}`,
    ...(!process.env.CONSUL_HTTP_ADDR && { url: standIn.url, token: 'token' }),
  });

  it('registers, resolves the healthy nodes of its protocol, and deregisters before the drain', async () => {
    const calculator = service('CalculatorService');
    const checked = { ...calculator, healthPath: '/rpc/health' };
    const [well, ill, other] = [
      await startNode(checked),
      await startNode(checked, false),
      await startNode({ ...calculator, protocol: 'jsonrpc' }),
    ];
    const [overHttp, overTcp] = [
      consulNodes(calculator),
      consulNodes({ ...calculator, protocol: 'jsonrpc' }),
    ];
    await until(async () => (await overHttp()).length > 0 && (await overTcp()).length > 0);
    expect([await overHttp(), await overTcp()]).toEqual(
      [well, other].map(({ port }) => [{ host: '127.0.0.1', port, weight: 1 }]),
    );
    expect(await createClient({ transport: balance({ nodes: overHttp }) }).call('port')).toBe(
      well.port,
    );

    const held = other.call('hold');
    await holding.promise;
    const closed = other.close();
    await until(async () => (await overTcp()).length === 0);
    gate.resolve();
    expect(await held).toHaveProperty('result');
    await Promise.all([closed, well.close(), ill.close()]);
  });

  // These need an agent that the test can break, so they always use the stand-in.
  it("writes Hyperf's registration, again after the agent forgot it, and outlives the agent", async () => {
    const options = { name: 'CalculatorService', url: standIn.url, token: 'token' };
    const node = await startNode(options);
    standIn.services.clear();
    await until(() => standIn.services.size > 0);
    expect([...standIn.services.values()]).toEqual([
      {
        Name: 'CalculatorService',
        ID: `CalculatorService-127.0.0.1-${node.port}`,
        Address: '127.0.0.1',
        Port: node.port,
        Meta: { Protocol: 'jsonrpc-http' },
        Check: {
          TCP: `127.0.0.1:${node.port}`,
          Interval: '1s',
          DeregisterCriticalServiceAfter: '90s',
        },
      },
    ]);
    await expect(consulNodes({ ...options, token: 'wrong' })()).rejects.toThrow('403');

    const client = createClient({
      transport: balance({ nodes: consulNodes(options), refreshMs: 1 }),
    });
    await client.call('port');
    standIn.stop();
    await until(() => node.logs.length > 0);
    expect([await client.call('port'), await client.call('port')]).toEqual([node.port, node.port]);
    await node.close();
  });
});

it('says so when the token may not see the instances', async () => {
  const { url, stop } = await startConsulStandIn('token');
  await expect(
    consulNodes({ name: 'a', url, token: 'write-only' })().finally(stop),
  ).rejects.toThrow('needs node:read and service:read');
});

it('sends no token in the clear where CONSUL_HTTP_SSL is set', async () => {
  const { url, stop } = await startConsulStandIn('token');
  const nodes = consulNodes({ name: 'a', url, token: 'token' });
  expect(await nodes()).toEqual([]);
  process.env.CONSUL_HTTP_SSL = 'true';
  try {
    await expect(nodes()).rejects.toMatchObject({
      cause: { code: expect.stringContaining('SSL') },
    });
  } finally {
    delete process.env.CONSUL_HTTP_SSL;
    stop();
  }
});
