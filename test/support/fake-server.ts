import { once } from 'node:events';
import http from 'node:http';

/** Closes servers after each test. */
const open: http.Server[] = [];
afterEach(() => open.splice(0).forEach((server) => server.close().closeAllConnections()));

/** Listens on a free loopback port until the test ends, and resolves with the URL. */
export async function listen(server: http.Server) {
  open.push(server);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `http://127.0.0.1:${(server.address() as any).port}/`;
}

type Answer = (message: any, response: http.ServerResponse, count: number) => unknown;

/** An HTTP server whose answer the test writes. What `answer` returns is sent, as JSON unless it is text. */
export async function fakeServer(answer: Answer) {
  const received: { text: string; message: any; headers: http.IncomingHttpHeaders }[] = [];
  const server = http.createServer(async (request, response) => {
    const text = Buffer.concat(await request.toArray()).toString();
    const message = text.startsWith('<') ? text : JSON.parse(text);
    const reply = await answer(
      message,
      response,
      received.push({ text, message, headers: request.headers }),
    );
    if (reply !== undefined && reply !== response)
      response.end(typeof reply === 'string' ? reply : JSON.stringify(reply));
  });
  return { url: await listen(server), received };
}

/** Answers each call with its params. */
export const echo = (message: any): unknown =>
  Array.isArray(message)
    ? message.filter((call) => 'id' in call).map(echo)
    : { jsonrpc: '2.0', result: message.params ?? null, id: message.id };
