/** The set-up error for an endpoint whose path is one of the app's own routes. */
export function pathTaken(path: string): Error {
  return new Error(
    `POST ${path} is a route of the app already. Move that route, or give JsonRpcModule another "path".`,
  );
}
