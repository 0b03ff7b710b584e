import { logThrown } from '../server/log.js';
import type { RpcTransport } from '../server/seams/transport.js';
import { checkOptions, is, type Rules } from '../support/check-options.js';
import { askConsul, CONSUL_RULES, type ConsulOptions } from './consul-api.js';

/** Options of `consulRegistration()`. */
export interface ConsulRegistrationOptions extends ConsulOptions {
  /** Where callers reach this instance. */
  address: string;
  /** A number, or a listener that stands before this in `transports`. */
  port: number | { address(): unknown };
  /** Default: `<name>-<address>-<port>`. */
  id?: string;
  tags?: readonly string[];
  /** A path for an HTTP check, such as `/rpc/health`. Default: a TCP check. */
  healthPath?: string;
  /** How often Consul checks, and this instance looks whether it is still registered. Default: 5. */
  intervalSeconds?: number;
  /** Consul forgets an instance that has failed for so long. Default: 90. */
  deregisterAfterSeconds?: number;
}

const RULES: Rules<ConsulRegistrationOptions> = {
  ...CONSUL_RULES,
  address: is.text,
  port: is.either(is.integer(1, 65535), is.having('address', 'a listener')),
  id: is.text,
  tags: is.listOf(is.text),
  healthPath: [(value) => String(value).startsWith('/'), 'a path such as "/rpc/health"'],
  intervalSeconds: is.integer(1, 86_400),
  deregisterAfterSeconds: is.integer(60),
};

/** For `transports`: registers at the start, and deregisters before the drain. It keeps trying while Consul is down. */
export function consulRegistration(options: ConsulRegistrationOptions): RpcTransport {
  checkOptions('consulRegistration()', options, RULES, ['name', 'address', 'port']);
  const {
    name,
    address,
    tags,
    healthPath,
    protocol = 'jsonrpc-http',
    intervalSeconds = 5,
    deregisterAfterSeconds = 90,
  } = options;
  let id = '';
  let timer: NodeJS.Timeout | undefined;
  let working: Promise<void> | undefined;

  return {
    async start({ logger }) {
      const port =
        typeof options.port === 'number'
          ? options.port
          : (options.port.address() as { port?: number } | null)?.port;
      if (!port)
        throw new Error(
          'consulRegistration(): its listener has no port yet. List that first in "transports", or give a number.',
        );
      id = options.id ?? `${name}-${address}-${port}`;
      const target = `${address.includes(':') ? `[${address}]` : address}:${port}`;
      const Check = {
        ...(healthPath ? { HTTP: `http://${target}${healthPath}` } : { TCP: target }),
        Interval: `${intervalSeconds}s`,
        DeregisterCriticalServiceAfter: `${deregisterAfterSeconds}s`,
      };
      const service = {
        Name: name,
        ID: id,
        Address: address,
        Port: port,
        Tags: tags,
        Meta: { Protocol: protocol },
        Check,
      };
      let isRegistered = false;
      let isFailing = false;

      const ensure = async (): Promise<void> => {
        try {
          isRegistered &&=
            (await askConsul(options, 'GET', `agent/service/${encodeURIComponent(id)}`)) !==
            undefined;
          if (!isRegistered) await askConsul(options, 'PUT', 'agent/service/register', service);
          [isRegistered, isFailing] = [true, false];
        } catch (thrown) {
          if (!isFailing)
            logThrown(
              logger,
              `Registering ${name} with Consul failed, and will be tried again`,
              thrown,
            );
          isFailing = true;
        }
      };
      await ensure();
      const ensureUnlessBusy = (): void => {
        working ??= ensure().finally(() => {
          working = undefined;
        });
      };
      timer = setInterval(ensureUnlessBusy, intervalSeconds * 1000).unref();
    },
    async pause() {
      clearInterval(timer);
      await working;
      await askConsul(options, 'PUT', `agent/service/deregister/${encodeURIComponent(id)}`);
    },
    stop: () => undefined,
  };
}
