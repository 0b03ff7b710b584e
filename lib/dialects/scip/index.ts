export { ScipError, ScipErrorCode } from './errors.js';
export type { ScipLedger, ScipLedgerContext, ScipOptions } from './options.js';
export {
  callback,
  failure,
  invoke,
  parse,
  parseRequest,
  parseResponse,
  query,
  queryResult,
  subscribe,
  success,
  unsubscribe,
} from './messages.js';
export { ScipModule } from './scip.module.js';
export type * from './types.js';
