import { is, type Rules } from '../support/check-options.js';
import type { OpenApiDocument, OpenRpcDocument } from './openrpc-types.js';

/** Options of `docs()`. */
export interface DocsOptions {
  title: string;
  version: string;
  description?: string;
  /** The page at `<path>/docs`, from the package `swagger-ui-dist`, `rapidoc` or `redoc`. Default: `'swagger'`. */
  ui?: 'swagger' | 'rapidoc' | 'redoc' | false;
  /** OpenAPI security schemes that the app's guards check, by name. Those of `auth()` are known. */
  security?: Readonly<Record<string, object>>;
  /** Edits each finished document, in place or by returning another. OpenAPI is made from the edited OpenRPC. */
  transform?: (
    document: OpenRpcDocument | OpenApiDocument,
    format: 'openrpc' | 'openapi',
  ) => object | void;
}

/** What each option must be. */
export const DOCS_RULES: Rules<DocsOptions> = {
  title: is.text,
  version: is.text,
  description: is.text,
  ui: is.oneOf('swagger', 'rapidoc', 'redoc', false),
  security: [
    is.recordOf(is.object)[0],
    "schemes by name, as in { bearer: { type: 'http', scheme: 'bearer' } }",
  ],
  transform: is.function,
};
