import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort, program, startService } from './service';

/** A broker of its own, on loopback, which keeps its data across restarts. The default size limit is version 4's. */
export async function startRabbitMq(maxMessageBytes = 16 * 2 ** 20) {
  const onPath = program('rabbitmq-server');
  // Debian's command is a wrapper that changes to another user and its folders.
  const script = ['/usr/lib/rabbitmq/bin/rabbitmq-server', onPath].find(existsSync)!;
  const folder = mkdtempSync(join(tmpdir(), 'nest-rpc-rabbitmq-'));
  const [port, distribution, mapperPort] = [await freePort(), await freePort(), await freePort()];
  writeFileSync(join(folder, 'plugins'), '[].');
  const limitTo = (bytes: number) =>
    writeFileSync(join(folder, 'rabbitmq.conf'), `max_message_size = ${bytes}\n`);
  limitTo(maxMessageBytes);
  const env = {
    ...process.env,
    HOME: folder,
    ERL_EPMD_PORT: String(mapperPort),
    ERL_EPMD_ADDRESS: '127.0.0.1',
    RABBITMQ_NODENAME: 'test@localhost',
    RABBITMQ_NODE_IP_ADDRESS: '127.0.0.1',
    RABBITMQ_NODE_PORT: String(port),
    RABBITMQ_DIST_PORT: String(distribution),
    RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS:
      '-kernel inet_dist_use_interface {127,0,0,1} +sbwt none +sbwtdcpu none +sbwtdio none',
    RABBITMQ_MNESIA_BASE: join(folder, 'data'),
    RABBITMQ_LOG_BASE: folder,
    RABBITMQ_CONFIG_FILE: join(folder, 'rabbitmq.conf'),
    RABBITMQ_ENABLED_PLUGINS_FILE: join(folder, 'plugins'),
  };
  // Started here, or Erlang would leave its port mapper behind as a daemon.
  const mapper = await startService(program('epmd', 'rabbitmq-server'), [], mapperPort, { env });
  const start = () => startService(script, [], port, { env, cwd: folder });
  let broker = await start();
  return {
    url: `amqp://127.0.0.1:${port}`,
    folder,
    async restart(bytes = maxMessageBytes) {
      await broker.stop();
      limitTo(bytes);
      broker = await start();
    },
    async stop() {
      await broker.stop();
      await mapper.stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
