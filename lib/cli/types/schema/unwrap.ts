import type TS from 'typescript';
import { alternativesOf, contentsOf, methodOf } from './inspect.js';
import type { Compiler } from './place.js';

/** The types that a caller gets from a return type: the result, or a subscription's events. */
export function deliveredBy(compiler: Compiler, type: TS.Type, isSubscription: boolean): TS.Type[] {
  const awaited = compiler.checker.getAwaitedType(type) ?? type;
  const alternatives = alternativesOf(awaited);
  const emitted = alternatives.map((each) => emittedBy(compiler, each, isSubscription));
  // A union that is not taken apart keeps its name.
  if (emitted.every((each) => each === undefined)) return [awaited];
  const values = alternatives.flatMap((each, index) => emitted[index] ?? [each]);
  return isSubscription ? values.flatMap((each) => untracked(compiler, each)) : values;
}

/** An event of `tracked()` is its value on the wire. */
function untracked({ checker }: Compiler, event: TS.Type): TS.Type[] {
  const alternatives = alternativesOf(event);
  if (!alternatives.some(isTracked)) return [event];
  return alternatives.map((each) =>
    isTracked(each) ? checker.getTypeOfSymbol(each.getProperty('value') as TS.Symbol) : each,
  );
}

function isTracked(type: TS.Type): boolean {
  return type.getSymbol()?.name === 'Tracked' && type.getProperty('isTracked') !== undefined;
}

function emittedBy(
  compiler: Compiler,
  type: TS.Type,
  isSubscription: boolean,
): TS.Type[] | undefined {
  if (methodOf(compiler, type, 'subscribe') && methodOf(compiler, type, 'pipe')) {
    const [value] = contentsOf(compiler, type);
    return value && [value];
  }
  return isSubscription ? yieldedBy(compiler, type) : undefined;
}

function yieldedBy(compiler: Compiler, type: TS.Type): TS.Type[] | undefined {
  const { checker } = compiler;
  const iterator = methodOf(compiler, type, '@asyncIterator')?.getReturnType();
  const next = iterator && methodOf(compiler, iterator, 'next')?.getReturnType();
  const step = next && checker.getAwaitedType(next);
  if (!step) return undefined;
  return alternativesOf(step).flatMap((each) => {
    const [done, value] = [each.getProperty('done'), each.getProperty('value')];
    const isLast = done && checker.typeToString(checker.getTypeOfSymbol(done)) === 'true';
    return value && !isLast ? [checker.getTypeOfSymbol(value)] : [];
  });
}
