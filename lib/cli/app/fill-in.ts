import type { Declaration } from '../../nest/discovery/definition.js';
import { withTypedResults } from '../../nest/discovery/typed-results.js';
import type { RpcTypes } from '../../protocol/types.js';
import type { Settings } from '../../server/settings/settings.js';

/** The declarations of an app without `types`, with the results and doc comments of its source. */
export function fillIn(
  declarations: Declaration[],
  types: RpcTypes,
  settings: Settings,
): Declaration[] {
  return withTypedResults(declarations, types).map((filled, index) => {
    const { result, strictResults = settings.strictResults } = (declarations[index] as Declaration)
      .options;
    // The server strips a strict result by what the compiler recorded, not by the signature.
    // A class that the Swagger plugin describes stays as the built app shows it.
    const isKept = result && (strictResults || '_OPENAPI_METADATA_FACTORY' in result);
    return isKept ? { ...filled, options: { ...filled.options, result } } : filled;
  });
}
