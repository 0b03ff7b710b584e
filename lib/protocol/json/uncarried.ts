type Members = Record<PropertyKey, unknown>;
type Action = (...args: unknown[]) => unknown;

// JSON writes these without loss, or as a REST route does, although they have no members.
const ORDINARY = /^(Object|Number|String|Boolean|Error|Arguments|Module|\w+Array)$/;

/** The name of a built-in kind, whatever realm the value is from. */
export function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice(8, -1);
}

/** What the object is, if JSON would lose its content or write its internals. */
export function uncarriedKind(value: object): string | undefined {
  if (has(value, 'getStream') && has(value, 'getHeaders')) return 'StreamableFile';
  if (has(value, 'pipe') && has(value, 'on')) return 'stream';
  if (has(value, 'pipe') && has(value, 'subscribe')) return 'Observable';
  if (has(value, 'then')) return 'Promise';
  if (has(value, 'readableWebStream')) return 'FileHandle';
  const tag = tagOf(value);
  const isOrdinary = ORDINARY.test(tag);
  const isIterable = has(value, Symbol.asyncIterator) || has(value, Symbol.iterator);
  if (isIterable && has(value, 'next')) return isOrdinary ? 'iterator' : tag;
  if (isOrdinary && !(isIterable && tag === 'Object')) return undefined;
  if (Object.values(value).some((member) => typeof member !== 'function')) return undefined;
  return isOrdinary ? 'iterable' : tag;
}

/** Keeps a later failure of a stream or a promise from ending the process. */
export function silence(value: object): void {
  if (has(value, 'getStream')) attempt(() => silence(run(value, 'getStream') as object));
  else if (has(value, 'pipe')) attempt(() => run(value, 'on', 'error', () => undefined));
  else whenResolved(value, silence);
}

/** Whether a value is a file or another stream that can only be read, and so has one reader. */
export function isSource(value: unknown): value is object {
  if (typeof value !== 'object' || value === null || has(value, 'write')) return false;
  if (has(value, 'getStream')) return has(value, 'getHeaders');
  return has(value, 'pipe') ? has(value, 'on') : has(value, 'getReader');
}

/** Frees what a value of an uncarried kind holds, since nobody will read it. */
export function discard(value: object): void {
  silence(value);
  whenResolved(value, discard);
  attempt(() => {
    if (has(value, 'getStream')) return discard(run(value, 'getStream') as object);
    if (has(value, 'pipe')) return run(value, 'destroy');
    if (has(value, 'readableWebStream')) return run(value, 'close');
    if (has(value, 'getWriter')) return run(value, 'abort');
    if (has(value, 'next')) return run(value, 'return');
    const stream = (value as Members).body ?? (value as Members).readable ?? value;
    return has(stream, 'getReader') ? run(stream, 'cancel') : undefined;
  });
}

/** For the stream behind a promise that was not awaited. */
function whenResolved(value: object, action: (source: object) => void): void {
  // Only a real one: asking a query builder for its outcome would run the query.
  if (value.constructor?.name !== 'Promise') return;
  attempt(async () => {
    const outcome = await (value as Promise<unknown>);
    if (isSource(outcome)) action(outcome);
  });
}

function has(value: object, name: PropertyKey): boolean {
  return typeof (value as Members)[name] === 'function';
}

function run(value: object, name: string, ...args: unknown[]): unknown {
  return (value as Record<string, Action | undefined>)[name]?.(...args);
}

// The refusal is what the user has to hear of, not a failure to clean up after it.
function attempt(action: () => unknown): void {
  new Promise((resolve) => resolve(action())).catch(() => undefined);
}
