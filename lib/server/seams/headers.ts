/** Headers, by their names in lower case. */
export type RpcHeaders = Readonly<Record<string, string | string[] | undefined>>;
