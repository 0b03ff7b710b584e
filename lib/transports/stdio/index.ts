export type { Framing } from '../stream/framing.js';
export { stdioClient, type StdioClientOptions } from './stdio-client.js';
export { stdioServer, type StdioServerOptions } from './stdio-server.js';
