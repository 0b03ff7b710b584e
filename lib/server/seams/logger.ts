/** Where an endpoint reports. */
export interface RpcLogger {
  warn(message: string): void;
  error(message: string, stack?: string): void;
}
