export { queryUtils, type QueryUtilsOptions } from './query-utils.js';
export type { QueryUtils, RpcQueryError } from './types.js';
