export { mockTransport, type MockCall, type MockTransport } from './mock-transport.js';
export { createTestClient, type TestClientOptions } from './test-client.js';
