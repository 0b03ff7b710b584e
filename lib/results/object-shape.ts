import { discard, uncarriedKind } from '../protocol/json/uncarried.js';
import type { RpcClass } from '../protocol/method.js';
import { copier, isAbsent, put, type MemberShape } from './copier.js';
import { isDate, Misfit, wireForm, type Shape } from './shape.js';

type Members = Record<string, unknown>;

/** What an object's schema declares. */
export interface ObjectPlan {
  members: MemberShape[];
  type: RpcClass | undefined;
  /** The shape of a property that is not listed, if that is declared; none if it is to be dropped. */
  otherShape: ((key: string) => Shape | undefined) | undefined;
}

/** The shape of an object: a new one, with the declared properties alone. */
export function objectShape({ members, type, otherShape }: ObjectPlan): Shape {
  const names = new Set(members.map(({ name }) => name));
  const ownNames = members.map(({ property }) => property).filter((each) => !names.has(each));
  const hasRenames = members.some(({ name, property }) => name !== property);
  const byName = copier(members, 'name');
  const byProperty = hasRenames ? copier(members, 'property') : byName;
  // A serializer may have renamed them already. If not, the wire name may be a hidden property's.
  const hasClassNames = (value: Members): boolean =>
    value instanceof (type as new () => object) || ownNames.some((each) => each in value);
  let knownPrototype: unknown = Object.prototype;

  return (given) => {
    let value = wireForm(given) as Members;
    if (typeof value !== 'object' || value === null) return new Misfit('must be an object');
    const prototype: unknown = Object.getPrototypeOf(value);
    if (prototype !== knownPrototype && prototype !== Object.prototype) {
      const plain = toMembers(value);
      if (plain instanceof Misfit) return plain;
      // The items of a list are of one class, which need be looked at only once.
      if (plain === value) knownPrototype = prototype;
      value = plain;
    }
    const copy = hasRenames && hasClassNames(value) ? byProperty(value) : byName(value);
    if (copy instanceof Misfit || !otherShape) return copy;
    return withOthers(copy, value, (key) => (names.has(key) ? undefined : otherShape(key)));
  };
}

function toMembers(value: object): Members | Misfit {
  if (Array.isArray(value) || isDate(value)) return new Misfit('must be an object');
  if (value instanceof Map) {
    const entries = [...(value as Map<unknown, unknown>)];
    const members = Object.fromEntries(entries.map(([key, item]) => [String(key), item]));
    const hasTextKeys =
      entries.every(([key]) => Object(key) !== key) && Object.keys(members).length === value.size;
    return hasTextKeys ? members : new Misfit('is a Map whose keys cannot be those of an object');
  }
  const kind = uncarriedKind(value);
  if (!kind) return value as Members;
  discard(value);
  return new Misfit(`must be an object, and no ${kind}`);
}

function withOthers(
  copy: Members,
  value: Members,
  shapeOf: (key: string) => Shape | undefined,
): Members | Misfit {
  for (const [key, item] of Object.entries(value)) {
    const shape = shapeOf(key);
    if (!shape || isAbsent(item)) continue;
    const shaped = shape(item);
    // Such a key is data, which the log must not show.
    if (shaped instanceof Misfit) return shaped.under('*');
    put(copy, key, shaped);
  }
  return copy;
}
