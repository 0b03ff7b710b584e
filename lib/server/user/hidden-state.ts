// No copy can have an object's `#private` fields. So the members that use them run on the original.

type Method = (...args: unknown[]) => unknown;
type Fields = Map<PropertyKey, unknown>;

/** A property descriptor whose accessors may be taken from it. */
interface Member {
  value?: unknown;
  get?: Method;
  set?: Method;
  enumerable?: boolean;
}

/** What copying needs to know of a class. */
export interface Shape {
  isPlain: boolean;
  /** Whether it has setters that run on a copy. */
  hasSetters: boolean;
  /** The inherited members that work only on the original. */
  hidden: ReadonlyMap<PropertyKey, Member>;
}

// `#private`; what tsc, SWC, Babel and esbuild compile it to; a WeakMap, also behind a function;
// and the slots of a built-in class.
const HIDDEN_STATE =
  /\.#|#[\w$]+ in |_(class_?)?private_?(field|method|get|set|in)|\.(get|has|set)\(this[,)]|[^.\w$][\w$]+\(this\)\.|\[native code\]/i;

const PLAIN: Shape = { isPlain: true, hasSetters: false, hidden: new Map() };
const shapes = new WeakMap<object, Shape>();

/** The shape of an object's class, which is worked out once. */
export function shapeOf(object: object): Shape {
  const prototype = Reflect.getPrototypeOf(object);
  if (prototype === null || prototype === Object.prototype) return PLAIN;
  let shape = shapes.get(prototype);
  if (!shape) {
    shape = readShape(prototype);
    shapes.set(prototype, shape);
  }
  return shape;
}

function readShape(prototype: object): Shape {
  const parent = Reflect.getPrototypeOf(prototype);
  // The `Object.prototype` of any realm.
  if (parent === null && Object.hasOwn(prototype, 'isPrototypeOf')) return PLAIN;
  const inherited = parent ? readShape(parent) : PLAIN;
  const hidden = new Map(inherited.hidden);
  let { hasSetters } = inherited;
  for (const key of Reflect.ownKeys(prototype)) {
    if (key === 'constructor') continue;
    const member = Reflect.getOwnPropertyDescriptor(prototype, key) as Member;
    const source = sourceOf(member);
    if (HIDDEN_STATE.test(source) || (inherited.hidden.size > 0 && /\bsuper\b/.test(source))) {
      hidden.set(key, member);
    } else {
      hidden.delete(key);
      if (member.set) hasSetters = true;
    }
  }
  return { isPlain: false, hasSetters, hidden };
}

function sourceOf({ value, get, set }: Member): string {
  return [value, get, set]
    .filter((part) => typeof part === 'function')
    .map((part) => Function.prototype.toString.call(part))
    .join('\n');
}

/** Whether an own member is tied to its object, as an arrow function in a class's field is. */
export function isBound(member: Member, isPlain: boolean): boolean {
  if ('value' in member)
    return !isPlain && typeof member.value === 'function' && !('prototype' in member.value);
  const source = sourceOf(member);
  return HIDDEN_STATE.test(source) || !/\bthis\b/.test(source);
}

/** Gives the copy a member that runs on the original. What it returns goes through `adopt`. */
export function bridge(
  copy: object,
  original: object,
  key: PropertyKey,
  { value, get, set, enumerable }: Member,
  adopt: (result: unknown) => unknown,
): void {
  const run = (method: Method, args: unknown[]): unknown =>
    runOnOriginal(copy, original, method, args, adopt);
  const member: PropertyDescriptor = { enumerable, configurable: true };
  if (typeof value === 'function') {
    member.value = (...args: unknown[]) => run(value as Method, args);
    member.writable = true;
  }
  if (get) member.get = () => run(get, []);
  // The real setter would write where every call reads.
  if (set) member.set = (given: unknown) => define(copy, key, given);
  Reflect.defineProperty(copy, key, member);
}

/** The original holds the copy's fields while the method runs, and then gets its own back. */
function runOnOriginal(
  copy: object,
  original: object,
  method: Method,
  args: unknown[],
  adopt: (result: unknown) => unknown,
): unknown {
  const outcome = (result: unknown): unknown => (result === original ? copy : adopt(result));
  const saved = fieldsOf(original);
  applyChanges(original, saved, fieldsOf(copy));
  const lent = fieldsOf(original);
  let result: unknown;
  try {
    result = method.apply(
      original,
      args.map((arg) => (arg === copy ? original : arg)),
    );
  } finally {
    const left = fieldsOf(original);
    applyChanges(copy, lent, left);
    applyChanges(original, left, saved);
  }
  if (!(result instanceof Promise)) return outcome(result);
  return result.then((settled) => {
    // What it wrote after an `await` went to the original, and its caller must see that.
    applyChanges(copy, saved, fieldsOf(original));
    return outcome(settled);
  });
}

function fieldsOf(object: object): Fields {
  const fields: Fields = new Map();
  for (const key of Reflect.ownKeys(object)) {
    const member = Reflect.getOwnPropertyDescriptor(object, key) as Member;
    if ('value' in member && typeof member.value !== 'function') fields.set(key, member.value);
  }
  return fields;
}

function applyChanges(target: object, before: Fields, after: Fields): void {
  for (const key of before.keys()) {
    if (!after.has(key)) Reflect.deleteProperty(target, key);
  }
  for (const [key, value] of after) {
    if (before.has(key)) {
      if (!Object.is(before.get(key), value)) Reflect.set(target, key, value);
    } else if (!Object.hasOwn(target, key)) {
      // An own accessor or method is no field, and could not be put back.
      define(target, key, value);
    }
  }
}

function define(target: object, key: PropertyKey, value: unknown): void {
  const field = { value, writable: true, enumerable: true, configurable: true };
  Reflect.defineProperty(target, key, field);
}
