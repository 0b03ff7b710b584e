export type { ConsulOptions } from './consul-api.js';
export { consulNodes } from './consul-nodes.js';
export { consulRegistration, type ConsulRegistrationOptions } from './consul-registration.js';
export { dnsSrv, type DnsSrvOptions } from './dns-srv.js';
