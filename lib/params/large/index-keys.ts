// For the key "999" V8 reserves 12 KB in a copy, unless the object has once had a far higher one.

const FAR_INDEX = 2 ** 30;
const NINE = 57;

/** Whether a key may be an index. An object lists those first. */
export function mayBeIndex(key: string): boolean {
  return key.charCodeAt(0) <= NINE;
}

/** Has an object take room only for the indexes that it has, and give back any other. */
export function keepSparse(object: object): void {
  if (FAR_INDEX in object) return;
  Reflect.defineProperty(object, FAR_INDEX, { value: undefined, configurable: true });
  Reflect.deleteProperty(object, FAR_INDEX);
}

/** Whether an object has a key that may be an index. */
export function hasIndexKey(object: object): boolean {
  if (Array.isArray(object) || ArrayBuffer.isView(object)) return false;
  for (const key in object) return mayBeIndex(key);
  return false;
}
