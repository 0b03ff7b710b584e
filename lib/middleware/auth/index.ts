export { apiKey, type ApiKeyOptions } from './api-key.js';
export { auth, type AuthOptions } from './auth.js';
export { basic, type BasicOptions } from './basic.js';
export { jwt, type JwtOptions } from './jwt.js';
export { hashPassword } from './password.js';
export type { AuthStrategy } from './strategy.js';
