import { countValues, CYCLE_DEPTH } from '../large/large-value.js';

type Tree = Record<string, unknown> | unknown[];
type Member = [key: string | number, value: unknown];

const PIECE_VALUES = 2000;
// With more members than these, it is a list or a dictionary, and no tuple or record.
const TUPLE_ITEMS = 8;
const RECORD_KEYS = 100;

/**
 * Cuts plain data into small copies of the same form, which together hold all its values. A list
 * has some of its items in each. A record keeps its scalars, since one may say which kind it is.
 */
export function* piecesOf(value: unknown, depth = 0): Generator {
  if (depth > CYCLE_DEPTH) return;
  if (!isTree(value) || countValues(value, PIECE_VALUES) < PIECE_VALUES) {
    yield copyOf(value);
    return;
  }
  const assemble = assemblerFor(value);
  let group: Member[] = [];
  let size = 0;
  for (const [key, member] of membersOf(value)) {
    const count = countValues(member, PIECE_VALUES);
    if (count >= PIECE_VALUES) {
      for (const piece of piecesOf(member, depth + 1)) yield assemble([[key, piece]]);
      continue;
    }
    group.push([key, copyOf(member)]);
    size += count;
    if (size >= PIECE_VALUES) {
      yield assemble(group);
      group = [];
      size = 0;
    }
  }
  if (group.length > 0) yield assemble(group);
}

/** Makes the function that puts some of a tree's members into a tree of its form. */
function assemblerFor(tree: Tree): (members: Member[]) => Tree {
  if (Array.isArray(tree)) {
    if (tree.length > TUPLE_ITEMS) return (members) => members.map(([, member]) => member);
    return (members) => Object.assign(tree.map(emptied), Object.fromEntries(members));
  }
  const keys = Object.keys(tree);
  const kept = keys.length > RECORD_KEYS ? [] : keys;
  return (members) =>
    Object.fromEntries([...kept.map((key): Member => [key, emptied(tree[key])]), ...members]);
}

function* membersOf(tree: Tree): Generator<Member> {
  if (Array.isArray(tree)) yield* tree.entries();
  else for (const key of Object.keys(tree)) yield [key, tree[key]];
}

function emptied(value: unknown): unknown {
  if (!isTree(value)) return value;
  return Array.isArray(value) ? [] : {};
}

/** A validator may write to what it is given. */
function copyOf(value: unknown): unknown {
  if (!isTree(value)) return value;
  if (Array.isArray(value)) return value.map(copyOf);
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, copyOf(member)]));
}

function isTree(value: unknown): value is Tree {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  // By its prototype's own, since it may come from another realm.
  return Array.isArray(value) || prototype === null || Object.getPrototypeOf(prototype) === null;
}
