import http from 'node:http';

export interface RawRequest {
  method?: string;
  headers?: Record<string, string>;
  body?: string | Buffer;
  /** Sends the body without a Content-Length. */
  chunked?: boolean;
}

/** One request with just these headers, and its reply as bytes. */
export function rawHttp(
  url: string,
  { method = 'POST', headers = {}, body, chunked }: RawRequest = {},
) {
  return new Promise<{
    status: number;
    headers: http.IncomingHttpHeaders;
    bytes: Buffer;
    json(): any;
  }>((resolve, reject) => {
    const request = http.request(
      url,
      { method, headers, agent: new http.Agent({ keepAlive: true }) },
      async (response) => {
        const bytes = Buffer.concat(await response.toArray());
        request.socket?.destroy();
        resolve({
          status: response.statusCode!,
          headers: response.headers,
          bytes,
          json: () => JSON.parse(bytes.toString()),
        });
      },
    );
    request.on('error', reject);
    if (chunked) request.write(body!);
    request.end(chunked ? undefined : body);
  });
}
