import { toSendable, Refusal, UncarriedError } from '../../protocol/json/carried.js';
import { discard, isSource, silence, uncarriedKind } from '../../protocol/json/uncarried.js';
import type { Call, Finding } from './call.js';

type Members = Record<string, unknown>;

const MAX_WATCHED = 10_000;
const MAX_RECENT = 100;
const MAX_DEPTH = 32;
// Most results have fewer objects than this, and are searched without a record of them.
const UNRECORDED = 20_000;

/**
 * Notes the streams and the like in a result that interceptors or middleware have yet to see. They
 * may read them, take their time, or drop them: a stream is closed when the call ends.
 */
export function watchResult<T>(result: T, call: Call): T {
  if (typeof result !== 'object' || result === null || !call.exchange.isEncoded) return result;
  const findings = find(result);
  if (findings.length === 0) return result;
  for (const { value } of findings) silence(value);
  const known = call.watched ?? [];
  for (const finding of findings) known.push(finding);
  // An Observable may go on emitting for as long as the call lasts.
  const excess = known.splice(0, known.length - MAX_WATCHED);
  for (const { value } of excess.filter(isOwned)) discard(value);
  call.watched = known;
  if (call.life.isAnswered) releaseResult(call);
  return result;
}

/** The same for the events of one subscription, on their way through its interceptors. */
export class EventWatch {
  /** What has gone in since an event last came out. */
  #recent: Finding[] = [];
  #sources: object[] = [];

  enter(event: unknown): void {
    const findings = find(event);
    if (findings.length === 0) return;
    for (const { value } of findings) silence(value);
    this.#recent = [...this.#recent, ...findings].slice(-MAX_RECENT);
    const sources = findings.map(({ value }) => value).filter(isSource);
    this.#sources = [...this.#sources.filter((each) => !(each as Members).destroyed), ...sources];
    for (const source of this.#sources.splice(0, this.#sources.length - MAX_WATCHED))
      discard(source);
  }

  /** Why an event cannot be sent, if an interceptor has made a plain object of a stream. */
  leave(event: unknown): Error | undefined {
    return this.#recent.length > 0 ? refusalOfCopy(this.#recent.splice(0), event) : undefined;
  }

  release(): void {
    for (const source of this.#sources.splice(0)) discard(source);
  }
}

/** Closes the streams that `strictResults` has left out. A search below the top would slow every result. */
export function discardLeftOut(value: unknown): void {
  if (typeof value !== 'object' || value === null || Symbol.iterator in value) return;
  try {
    for (const member of Object.values(value)) if (isSource(member)) discard(member);
  } catch {
    // A getter has thrown, which nothing that is declared needs.
  }
}

/** Closes what a value holds that will never be encoded. Returns why it could not have been. */
export function discardUnsent(value: unknown): Error | undefined {
  try {
    toSendable(value);
    return undefined;
  } catch (thrown) {
    discardAllIn(value);
    return thrown instanceof UncarriedError ? thrown : undefined;
  }
}

/**
 * Why a result cannot be sent, where no codec will notice: nobody encodes that of a notification,
 * and class-transformer turns what it does not know into a plain object.
 */
export function hiddenRefusal(call: Call): Error | undefined {
  if (call.error || !call.exchange.isEncoded) return undefined;
  if (call.isNotification) return discardUnsent(call.result);
  return refusalOfCopy(call.watched ?? [], call.result);
}

function refusalOfCopy(findings: Finding[], result: unknown): Error | undefined {
  try {
    const finding = findings.find((each) => isFlattened(each, result));
    return finding && new Refusal(`The ${finding.kind}`, finding.path).toError();
  } catch {
    // A getter has thrown, which the codec will report.
    return undefined;
  }
}

/** Closes what an ended call still holds. An in-process caller gets the value itself instead. */
export function releaseResult(call: Call): void {
  if (!call.exchange.isEncoded) return;
  // A codec may have given up before it came to a stream.
  if (call.error) discardAllIn([call.result, call.error.data]);
  const findings = call.watched;
  if (!findings) return;
  call.watched = undefined;
  for (const { value } of findings.filter(isOwned)) discard(value);
}

function discardAllIn(root: unknown): void {
  for (const { value } of find(root)) discard(value);
}

// A socket or a log in an entity that an interceptor maps to a DTO is still in use.
function isOwned({ value, path }: Finding): boolean {
  if (path.length === 0) return true;
  return !('write' in value || 'getWriter' in value || 'next' in value);
}

function find(root: unknown): Finding[] {
  const findings: Finding[] = [];
  if (typeof root !== 'object' || root === null) return findings;
  const path: (string | number)[] = [];
  let count = 0;
  let seen: Set<object> | undefined;
  // The items of a list are of one class, which need be looked at only once.
  let ordinaryClass: unknown;
  const visit = (value: object, depth: number): void => {
    // Depth hints at a cycle, and so does size.
    if (depth > MAX_DEPTH || ++count > UNRECORDED) seen ??= new Set();
    if (seen?.has(value)) return;
    seen?.add(value);
    if (Array.isArray(value)) {
      for (let index = 0; index < value.length; index++) enter(value[index], index, depth);
      return;
    }
    const type: unknown = value.constructor;
    if (type === Object ? Symbol.iterator in value : !type || type !== ordinaryClass) {
      // What is behind `toJSON` may be a model's connection, and is not the result's to close.
      if ('toJSON' in value || ArrayBuffer.isView(value)) return;
      if (value instanceof Map || value instanceof Set) {
        for (const [key, item] of value.entries())
          enter(item, typeof key === 'object' ? '*' : String(key), depth);
        return;
      }
      const kind = uncarriedKind(value);
      if (kind) findings.push({ value, kind, path: path.slice(0, depth).map(String) });
      if (kind || 'emit' in value) return;
      ordinaryClass = type;
    }
    for (const key in value) {
      if (Object.prototype.hasOwnProperty.call(value, key))
        enter((value as Members)[key], key, depth);
    }
  };
  const enter = (item: unknown, key: string | number, depth: number): void => {
    if (typeof item !== 'object' || item === null) return;
    path[depth] = key;
    visit(item, depth + 1);
  };
  try {
    visit(root, 0);
  } catch {
    // A getter that throws is for the codec to report, if an interceptor leaves it in.
  }
  return findings;
}

/** Whether the result, or what it wraps, has a plain copy of the value in the value's place. */
function isFlattened({ value, kind, path }: Finding, result: unknown): boolean {
  // class-transformer keeps a promise, so an object in its place is what it resolved with.
  if (kind === 'Promise') return false;
  const members = Object.keys(value).filter((key) => typeof (value as Members)[key] === 'object');
  const mayBeWrapped = path.length > 0 || members.length > 0;
  const roots = mayBeWrapped ? [result, ...Object.values(Object(result) as Members)] : [result];
  return roots.some((root) => {
    const copy = path.reduce((parent, key) => (Object(parent) as Members)[key], root);
    if (typeof copy !== 'object' || copy === null || Array.isArray(copy)) return false;
    if (copy.constructor?.name !== 'Object') return false;
    return members.every((key) => key in copy) && Object.keys(copy).every((key) => key in value);
  });
}
