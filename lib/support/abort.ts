const waitingOn = new WeakMap<AbortSignal, Set<() => void>>();

/**
 * Runs a callback when a signal aborts, and returns what takes it back. All callbacks of a signal
 * share one listener: Node warns of a leak from the eleventh, and a browser has no `setMaxListeners`.
 */
export function whenAborted(signal: AbortSignal, callback: () => void): () => void {
  const callbacks = waitingOn.get(signal) ?? new Set();
  if (callbacks.size === 0) {
    waitingOn.set(signal, callbacks);
    signal.addEventListener('abort', runCallbacks);
  }
  callbacks.add(callback);
  return () => {
    if (callbacks.delete(callback) && callbacks.size === 0)
      signal.removeEventListener('abort', runCallbacks);
  };
}

function runCallbacks(this: AbortSignal): void {
  for (const callback of waitingOn.get(this) ?? []) callback();
}
