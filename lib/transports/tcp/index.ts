export type { ListeningTransport, ListenOptions } from '../listener.js';
export type { ConnectInfo, OnConnect } from '../on-connect.js';
export type { Framing } from '../stream/framing.js';
export { tcpClient, type TcpClientOptions } from './tcp-client.js';
export { tcpServer, type TcpServerOptions } from './tcp-server.js';
