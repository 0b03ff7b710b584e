/** Takes back what was done. */
export type Undo = () => void;

const inUse = new WeakMap<object, { users: number; undo: Undo[] }>();

/** Replaces a member for a while. A frozen holder stays as it is. */
export function replace(holder: object, key: string, value: unknown): Undo {
  const own = Object.getOwnPropertyDescriptor(holder, key);
  Reflect.defineProperty(holder, key, { value, configurable: true, writable: true });
  return () => {
    if (own) Reflect.defineProperty(holder, key, own);
    else Reflect.deleteProperty(holder, key);
  };
}

/** Changes a subject for its first user and restores it after its last, since validations overlap. */
export function whileUsed(subject: object, change: () => Undo[]): Undo {
  const state = inUse.get(subject) ?? { users: 0, undo: change() };
  inUse.set(subject, state);
  state.users++;
  return () => {
    state.users--;
    if (state.users > 0) return;
    inUse.delete(subject);
    undoAll(state.undo)();
  };
}

/** Takes back several things. */
export function undoAll(list: readonly Undo[]): Undo {
  return () => {
    for (const undo of list) undo();
  };
}
