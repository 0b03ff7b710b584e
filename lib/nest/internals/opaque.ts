declare const kind: unique symbol;

/** An object of Nest's whose members only this folder may touch. Others can only pass it on. */
export interface Opaque<Name extends string> {
  readonly [kind]: Name;
}
