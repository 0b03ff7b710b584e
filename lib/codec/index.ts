// What a codec is made of. Like `/client`, it loads neither Nest nor `node:*`.
export { jsonRpcClientCodec } from '../client/json-rpc.codec.js';
export { matchingStatus } from '../protocol/http-status.js';
export { jsonRpc } from '../protocol/json-rpc.codec.js';
export { markStarted } from '../protocol/not-run.js';
export { parseJson } from '../protocol/json/json.js';
export { toSendable } from '../protocol/json/carried.js';
export { stringifyJson } from '../protocol/json/stringify-json.js';
export { reviveError } from '../protocol/rpc-error.js';
export { overLimit } from '../protocol/standard-errors.js';
export { readText } from '../protocol/text.js';
