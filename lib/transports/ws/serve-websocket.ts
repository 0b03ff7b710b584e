import type { Socket } from 'node:net';
import type { WebSocket } from 'ws';
import type { RpcEndpoint } from '../../server/seams/endpoint.js';
import type { RpcOrigin } from '../../server/seams/message.js';
import { FrameTimer } from '../frame-timer.js';
import { coalesceWrites, destroySoon } from '../sockets.js';
import { leftOfWrite, offHeap } from '../../support/socket-writes.js';

const AS_TEXT = { binary: false };

/** The fields of ws's parser that tell whether it is inside a message; it has no event for that. */
interface Parsing {
  _receiver?: { _state: number; _bufferedBytes: number; _fragmented: number };
}

/** Serves an endpoint on one WebSocket. Returns the check to run at each heartbeat. */
export function serveWebSocket(
  endpoint: RpcEndpoint,
  origin: RpcOrigin,
  webSocket: WebSocket,
  socket: Socket,
): () => void {
  let isAlive = true;
  let lastLeft = 0;
  const timer = new FrameTimer(endpoint.limits.frameTimeoutMs, (error) => connection.fail(error));
  const watchFrame = (): void => {
    const { _state, _bufferedBytes, _fragmented } = (webSocket as Parsing)._receiver ?? {};
    timer.set(
      Boolean(_state || _bufferedBytes || _fragmented) &&
        webSocket.readyState === webSocket.OPEN &&
        !webSocket.isPaused,
    );
  };
  const connection = endpoint.connect(
    {
      send(text) {
        coalesceWrites(socket);
        webSocket.send(offHeap(text), AS_TEXT);
      },
      bufferedBytes: () => socket.writableLength,
      leftOfWrite: () => leftOfWrite(socket),
      setPaused(isPaused) {
        if (isPaused) webSocket.pause();
        else webSocket.resume();
        watchFrame();
      },
      close() {
        webSocket.resume();
        webSocket.close(1001);
        destroySoon(socket);
      },
    },
    origin,
  );
  webSocket
    .on('message', (data: Buffer) => {
      timer.set(false);
      connection.receive(data);
    })
    // ws has closed with the matching code, such as 1009 for a frame that is too large.
    .on('error', () => {
      connection.closed();
      destroySoon(socket);
    })
    .on('close', () => {
      timer.set(false);
      connection.closed();
    });
  socket
    .on('data', () => {
      isAlive = true;
      watchFrame();
    })
    .on('drain', () => {
      isAlive = true;
      connection.drained();
    });

  return () => {
    // A ping waits behind a large reply, so a peer that is taking that reply counts as alive.
    const left = leftOfWrite(socket);
    if (left !== lastLeft) isAlive = true;
    lastLeft = left;
    // While this side is not reading, a pong cannot be seen. A peer that reads nothing is dead anyway.
    if (!isAlive && !(webSocket.isPaused && socket.writableLength === 0))
      return webSocket.terminate();
    isAlive = false;
    webSocket.ping();
  };
}
