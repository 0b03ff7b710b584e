import type { RpcEndpoint } from '../server/seams/endpoint.js';
import type { RpcDocs } from '../server/settings/options.js';
import { checkOptions } from '../support/check-options.js';
import { toOpenApi } from './formats/openapi.js';
import type { OpenApiDocument } from './openrpc-types.js';
import { finished, toOpenRpc } from './openrpc.js';
import { DOCS_RULES, type DocsOptions } from './options.js';
import { Publisher } from './serving/publisher.js';
import { ClassRegistry, shareSchemas } from './shared-schemas.js';

export type {
  ContentDescriptor,
  JsonSchema,
  OpenApiDocument,
  OpenRpcDocument,
  OpenRpcMethod,
} from './openrpc-types.js';
export type { DocsOptions };

/** The value of an endpoint's option `docs`. */
export interface Docs extends RpcDocs {
  /** @internal */
  readonly options: DocsOptions;
  /** A copy of a @nestjs/swagger document with the methods of its first endpoint added. The app must have started. */
  mergeInto<Document extends Omit<OpenApiDocument, 'info'>>(document: Document): Document;
}

/**
 * Publishes an endpoint: `rpc.discover`, `rpc.describe`, and `openrpc.json`, `openapi.json` and
 * `docs` below its path.
 *
 * @example
 * ```ts
 * JsonRpcModule.forRoot({ docs: docs({ title: 'Shop', version: '1.0.0' }) });
 * ```
 */
export function docs(options: DocsOptions): Docs {
  checkOptions('docs()', options, DOCS_RULES, ['title', 'version']);
  let endpoint: RpcEndpoint | undefined;
  return {
    options,
    publish(given) {
      new Publisher(given, options);
      // One value may serve several endpoints, and `mergeInto` must not show a later, inner one.
      if (!endpoint || endpoint.name === given.name) endpoint = given;
    },
    mergeInto(document) {
      if (!endpoint)
        throw new Error(
          'docs().mergeInto: the app has not started. Give SwaggerModule.setup a function that calls it.',
        );
      const { components = {}, paths } = document;
      const registry = new ClassRegistry(Object.keys(components.schemas ?? {}));
      const described = toOpenRpc(
        endpoint.methods(),
        endpoint.features.settings,
        options,
        registry,
      );
      const whole = finished(
        toOpenApi(described, endpoint.appServer?.pathOfNamespaces ?? '/rpc'),
        'openapi',
        options,
      );
      const own = shareSchemas(whole, document, registry.classes);
      const schemas = { ...components.schemas, ...own.components?.schemas };
      const securitySchemes = { ...own.components?.securitySchemes, ...components.securitySchemes };
      return {
        ...document,
        openapi: own.openapi,
        paths: { ...own.paths, ...paths },
        components: { ...components, schemas, securitySchemes },
      };
    },
  };
}
