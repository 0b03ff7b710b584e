export { amqpClient, type AmqpClientOptions } from './amqp-client.js';
export { amqpServer, type AmqpDeclaration, type AmqpServerOptions } from './amqp-server.js';
export type { AmqpOptions } from './broker.js';
