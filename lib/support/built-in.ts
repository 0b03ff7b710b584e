/** The metadata key that marks a controller of this library, which no file of types has, even in a bundle. */
export const BUILT_IN = 'nestjs-jsonrpc-kit:built-in';
