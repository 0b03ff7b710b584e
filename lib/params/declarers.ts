import type { RpcMethodInfo } from '../protocol/method.js';

/** The class and the function behind a method, for those who read other packages' decorators. */
export const declarersOf = new WeakMap<RpcMethodInfo, readonly unknown[]>();
