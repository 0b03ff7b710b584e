import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';

/** The few routes of a Consul agent that are used, as its HTTP API's documentation describes them. It runs the checks when asked. */
export async function startConsulStandIn(token?: string) {
  const services = new Map<string, any>();
  const passes = ({ HTTP, TCP }: any) =>
    HTTP
      ? fetch(HTTP).then(
          ({ ok }) => ok,
          () => false,
        )
      : new Promise((resolve) => {
          const socket = net
            .connect(Number(TCP.split(':')[1]), TCP.split(':')[0], () =>
              resolve(!!socket.destroy()),
            )
            .on('error', () => resolve(false));
        });
  const server = http.createServer(async (request, response) => {
    const { pathname, searchParams } = new URL(request.url!, 'http://agent');
    const [, route, name] =
      /^\/v1\/(agent\/service\/register|agent\/service\/deregister|agent\/service|health\/service)\/?(.*)$/.exec(
        decodeURIComponent(pathname),
      ) ?? [];
    const reply = (status: number, body?: unknown) =>
      void response.writeHead(status).end(body === undefined ? '' : JSON.stringify(body));
    // Consul filters a list by the token's rights, where it refuses anything else.
    if (route === 'health/service' && request.headers['x-consul-token'] === 'write-only')
      return void response.setHeader('X-Consul-Results-Filtered-By-ACLs', 'true').end('[]');
    if (token && request.headers['x-consul-token'] !== token) return reply(403, 'ACL not found');
    switch (`${request.method} ${route}`) {
      case 'PUT agent/service/register': {
        const service = JSON.parse((await request.toArray()).join(''));
        return reply(service.Name && services.set(service.ID ?? service.Name, service) ? 200 : 400);
      }
      case 'PUT agent/service/deregister':
        return reply(services.delete(name) ? 200 : 404);
      case 'GET agent/service':
        return services.has(name) ? reply(200, services.get(name)) : reply(404);
      case 'GET health/service': {
        const entries = [];
        for (const { Name, Check, ...service } of services.values()) {
          const Status = Name === name && (await passes(Check)) ? 'passing' : 'critical';
          if (Name === name && (Status === 'passing' || !searchParams.has('passing'))) {
            entries.push({
              Node: { Address: '127.0.0.1' },
              Service: { ...service, Service: Name, Weights: { Passing: 1, Warning: 1 } },
              Checks: [{ Status }],
            });
          }
        }
        return reply(200, entries);
      }
      default:
        return reply(405);
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `127.0.0.1:${(server.address() as any).port}`,
    services,
    stop: () => server.close().closeAllConnections(),
  };
}
