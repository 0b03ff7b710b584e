import { stringifyJson } from '../../protocol/json/stringify-json.js';
import { unmetBounds } from './bounds.js';
import { ANYTHING, canonical, NOTHING, type Node } from './graph.js';
import { itemOf, keysOf, namedSchemasOf, schemasOf, Values } from './values.js';

/**
 * Who reads the values. For `params` it is the new side, and callers send only the properties that
 * were listed. For a `result` it is the old side, which ignores new properties and misses those that
 * are gone. `exact` assumes neither.
 */
export type Mode = 'params' | 'result' | 'exact';

type Compare = (sent: Values, taken: Node) => string[];

/** Says that a keyword has changed. Like every misfit, the text continues a path. */
export function changed(mode: Mode, key: string, sent: unknown, taken: unknown): string {
  const [before, after] = (mode === 'result' ? [taken, sent] : [sent, taken]).map((value) =>
    value === undefined ? 'none' : stringifyJson(value),
  );
  return `: ${key} was ${before}, and is ${after}`;
}

/** Says that the values are not all among those that are allowed. */
export function unlisted(mode: Mode, sent: Values, allowed: unknown[]): string {
  const [value] = sent.type === 'null' ? [null] : sent.facts('const');
  if (value === undefined) return changed(mode, 'enum', undefined, allowed);
  return ` ${mode === 'result' ? 'may now be' : 'may no longer be'} ${stringifyJson(value)}`;
}

/** Where values may not fit a plain node. */
export function keywordMisfits(sent: Values, taken: Node, mode: Mode, compare: Compare): string[] {
  const { facts } = taken;
  if (typeof facts.type === 'string' && !(sent.type && sent.mayBe(facts.type)))
    return [changed(mode, 'type', sent.type, facts.type)];
  if ('const' in facts) {
    const own = sent.type === 'null' ? [null] : sent.facts('const');
    if (!own.map(canonical).includes(canonical(facts.const)))
      return [unlisted(mode, sent, [facts.const])];
  }
  const mayBeObject =
    sent.mayBe('object') && !sent.required.some((name) => sent.property(name).isEmpty);
  return [
    ...unmetBounds(sent, facts).map((key) => changed(mode, key, sent.facts(key)[0], facts[key])),
    ...(sent.mayBe('array') ? itemMisfits(sent, taken, compare) : []),
    ...(mayBeObject ? propertyMisfits(sent, taken, mode, compare) : []),
    ...(mayBeObject ? otherMisfits(sent, taken, mode, compare) : []),
  ];
}

function under(path: string, misfits: string[]): string[] {
  return misfits.map((misfit) => path + misfit);
}

function itemMisfits(sent: Values, taken: Node, compare: Compare): string[] {
  const length = Math.max(...[taken, ...sent.plain].map((node) => keysOf(node, '[').length));
  // The position after the longest tuple stands for all further ones.
  return Array.from({ length: length + 1 }, (_, index) =>
    under(index < length ? `[${index}]` : '[]', compare(sent.item(index), itemOf(taken, index))),
  ).flat();
}

function propertyMisfits(sent: Values, taken: Node, mode: Mode, compare: Compare): string[] {
  const { names, required, isListed } = sent;
  const demanded = (taken.facts.required ?? []) as string[];
  return [...new Set([...names, ...keysOf(taken, '.'), ...demanded])].flatMap((name) => {
    const isSent = names.includes(name);
    const declared = taken.inner.get(`.${name}`);
    const values = sent.property(name);
    if (mode === 'result' && declared && declared !== NOTHING && !isSent)
      return [`.${name} is gone`];
    const presence =
      demanded.includes(name) && !required.includes(name)
        ? [`.${name} ${mode === 'result' ? 'may now be missing' : 'is now required'}`]
        : [];
    if (values.isEmpty || (mode === 'params' && isListed && !isSent)) return presence;
    if (taken.inner.get('*') === NOTHING && namedSchemasOf(taken, name).length === 0)
      return mode === 'result' ? presence : [`.${name} is gone`];
    const misfits = schemasOf(taken, name).flatMap((schema) => compare(values, schema));
    return [...presence, ...under(`.${name}`, misfits)];
  });
}

/** Compares the properties that neither side names. */
function otherMisfits(sent: Values, taken: Node, mode: Mode, compare: Compare): string[] {
  const patterns = keysOf(taken, '/');
  const misfits = patterns.flatMap((pattern) => {
    const key = `/${pattern}`;
    const schemas = sent.plain.map(
      (node) => node.inner.get(key) ?? (keysOf(node, '/').length ? undefined : node.inner.get('*')),
    );
    const values = new Values(schemas.map((schema) => schema ?? ANYTHING));
    return under(`.${key}/`, compare(values, taken.inner.get(key)!));
  });
  const others = taken.inner.get('*');
  if (!others || (others === NOTHING && mode === 'result')) return misfits;
  const values = new Values(
    sent.plain
      .filter((node) => keysOf(node, '/').every((pattern) => patterns.includes(pattern)))
      .map((node) => node.inner.get('*') ?? ANYTHING),
  );
  if (others !== NOTHING) return [...misfits, ...under('.*', compare(values, others))];
  return values.isEmpty ? misfits : [...misfits, ' no longer allows other properties'];
}
