import { stringifyJson } from '../../protocol/json/stringify-json.js';
import { InvalidParamsError } from '../../protocol/standard-errors.js';
import type { RpcEndpoint } from '../../server/seams/endpoint.js';
import type { HttpOrigin } from '../../server/http/http-origin.js';
import type { HttpReply } from '../../server/http/http-reply.js';
import { matchingStatus } from '../../protocol/http-status.js';
import { tidyPath } from '../../server/settings/settings.js';
import { escapeMarkdown } from '../formats/escape.js';
import { toOpenApi } from '../formats/openapi.js';
import type { OpenRpcDocument } from '../openrpc-types.js';
import { finished, toOpenRpc } from '../openrpc.js';
import type { DocsOptions } from '../options.js';
import { Page, PAGE_POLICY } from './page.js';
import { fromPublished, toPublished } from '../published.js';
import { SCHEMAS } from '../../schema/walk.js';

const DOCUMENTS = ['openrpc.json', 'openapi.json'];

/** Publishes one endpoint's description, as built-in methods and over HTTP. */
export class Publisher {
  readonly #page: Page | undefined;
  #cached: { revision: number; document: OpenRpcDocument } | undefined;

  constructor(
    private readonly endpoint: RpcEndpoint,
    private readonly options: DocsOptions,
  ) {
    this.#page = options.ui === false ? undefined : new Page(options.ui ?? 'swagger');
    // One that was asked for must be there. The default one is only missed by those who open it.
    if (options.ui) this.#page?.locate();
    endpoint.features.addBuiltIn('rpc.discover', () => toPublished(this.#document()));
    // It tells piece by piece what `rpc.discover` tells at once, so a rule for that holds for it too.
    endpoint.features.addBuiltIn('rpc.describe', (params) => this.#describe(params), [
      'rpc.discover',
    ]);
    endpoint.features.addPages({
      has: (path) => DOCUMENTS.includes(path) || (!!this.#page && /^docs(\/[^/]+)?$/.test(path)),
      get: (origin) => this.#get(origin),
    });
  }

  #document(): OpenRpcDocument {
    const { endpoint } = this;
    const { revision, settings } = endpoint.features;
    // Until class middleware has its instances, the security schemes may be incomplete.
    if (!settings.middlewareInstances) return toOpenRpc(endpoint.methods(), settings, this.options);
    if (this.#cached?.revision !== revision) {
      this.#cached = {
        revision,
        document: toOpenRpc(endpoint.methods(), settings, this.options),
      };
    }
    return this.#cached.document;
  }

  #describe(params: unknown): object {
    const [[key, name] = []] = Object.entries(params ?? []) as [string, unknown][];
    const { methods, components: { schemas = {} } = {} } = this.#document();
    const wanted =
      typeof name === 'string' && key !== 'type'
        ? this.endpoint.features.find(name)?.name
        : undefined;
    const type =
      typeof name === 'string' && key !== 'method' && Object.hasOwn(schemas, name)
        ? { name, schema: schemas[name] }
        : undefined;
    const found = methods.find((method) => method.name === wanted) ?? type;
    if (!found)
      throw new InvalidParamsError({
        violations: [
          { path: 'name', rule: 'isIn', message: 'name must be that of a method or a type' },
        ],
      });
    // The types that it needs, and those that they need.
    const needed: Record<string, object> = {};
    const collect = (part: unknown): void => {
      for (const [, ref = ''] of stringifyJson(part).matchAll(
        new RegExp(`"\\$ref":"${SCHEMAS}([\\w.-]+)`, 'g'),
      )) {
        if (Object.hasOwn(schemas, ref) && !Object.hasOwn(needed, ref))
          collect((needed[ref] = schemas[ref] ?? {}));
      }
    };
    collect(found);
    return { ...found, components: { schemas: needed } };
  }

  async #get(origin: HttpOrigin): Promise<HttpReply> {
    const { subpath } = origin;
    const page = this.#page;
    const isAsset = subpath.startsWith('docs/') && subpath !== 'docs/document.json';
    try {
      if (!DOCUMENTS.includes(subpath)) page?.locate();
    } catch (error) {
      return reply(501, 'text/plain', (error as Error).message);
    }
    if (isAsset) {
      const body = await page?.file(subpath.slice('docs/'.length));
      return body
        ? reply(200, subpath.endsWith('.css') ? 'text/css' : 'text/javascript', body, {
            'cache-control': 'max-age=3600',
          })
        : reply(404, 'text/plain', 'Not found');
    }

    // Whoever may not call `rpc.discover` gets nothing here either.
    const { endpoint, options } = this;
    const call = await endpoint.features.call('rpc.discover', undefined, origin);
    const json = (status: number, value: unknown): HttpReply =>
      reply(status, 'application/json', stringifyJson(value), call.headers);
    if (call.error)
      return json(matchingStatus(call.error) ?? 403, {
        jsonrpc: '2.0',
        error: call.error,
        id: null,
      });

    const document = call.result as OpenRpcDocument;
    const base = tidyPath(
      origin.url
        ?.split('?')[0]
        ?.split('/')
        .filter(Boolean)
        .slice(0, -subpath.split('/').length)
        .join('/') ?? '',
    );
    if (subpath === 'openrpc.json') return json(200, document);
    if (subpath === 'docs')
      return reply(200, 'text/html', page?.html(options.title, tidyPath(`${base}/docs`)) ?? '', {
        ...call.headers,
        'content-security-policy': PAGE_POLICY,
      });
    const described = { ...document, methods: document.methods.map(fromPublished) };
    // The viewers render descriptions as Markdown with HTML.
    return json(
      200,
      finished(
        toOpenApi(described, base, subpath === 'openapi.json' ? undefined : escapeMarkdown),
        'openapi',
        options,
      ),
    );
  }
}

function reply(
  status: number,
  type: string,
  body: string | Buffer,
  headers?: HttpReply['headers'],
): HttpReply {
  return {
    status,
    body,
    headers: {
      'cache-control': 'no-store',
      ...headers,
      'content-type': `${type}; charset=utf-8`,
      'x-content-type-options': 'nosniff',
    },
  };
}
