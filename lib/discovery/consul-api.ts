import { is, type Rules } from '../support/check-options.js';

/** How to reach the Consul agent, and which service is meant. */
export interface ConsulOptions {
  /** The service's name; for Hyperf, as in `CalculatorService`. */
  name: string;
  /** Default: `CONSUL_HTTP_ADDR`, else `http://127.0.0.1:8500`. */
  url?: string;
  /** Default: `CONSUL_HTTP_TOKEN`. */
  token?: string;
  /** `Meta.Protocol`, by Hyperf's names. Default: `jsonrpc-http`. */
  protocol?: 'jsonrpc-http' | 'jsonrpc' | 'jsonrpc-tcp-length-check';
}

/** What each option must be. */
export const CONSUL_RULES: Rules<ConsulOptions> = {
  name: is.text,
  url: [
    (value) => typeof value === 'string' && /^(https?:\/\/)?[^/]+(\/[^/].*|\/)?$/.test(value),
    'an HTTP address',
  ],
  token: is.text,
  protocol: is.oneOf('jsonrpc-http', 'jsonrpc', 'jsonrpc-tcp-length-check'),
};

const TIMEOUT_MS = 5000;

/** One request to the agent. Resolves with its JSON, or with `undefined` for 404 or no body. */
export async function askConsul(
  options: ConsulOptions,
  method: 'GET' | 'PUT',
  path: string,
  body?: object,
): Promise<unknown> {
  const {
    url = process.env.CONSUL_HTTP_ADDR || '127.0.0.1:8500',
    token = process.env.CONSUL_HTTP_TOKEN,
  } = options;
  // As in Consul's own tools, an address needs no scheme, and the variable turns on TLS.
  const isSecure =
    url.startsWith('https://') || /^(1|t|true)$/i.test(process.env.CONSUL_HTTP_SSL ?? '');
  const address = url.replace(/^https?:\/\/|\/+$/g, '');
  const response = await fetch(`${isSecure ? 'https' : 'http'}://${address}/v1/${path}`, {
    method,
    headers: {
      ...(token && { 'X-Consul-Token': token }),
      ...(body && { 'content-type': 'application/json' }),
    },
    body: body && JSON.stringify(body),
    redirect: 'error',
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  const text = await response.text();
  if (response.status === 404 && !path.endsWith('register')) return undefined;
  if (!response.ok) throw new Error(`Consul answered ${response.status}: ${text.slice(0, 200)}`);
  if (text.trim() === '[]' && response.headers.get('X-Consul-Results-Filtered-By-ACLs') === 'true')
    throw new Error('Consul hid every instance: the token needs node:read and service:read');
  return text ? JSON.parse(text) : undefined;
}
