import { hasCrossedBounds } from './bounds.js';
import { ANYTHING, NOTHING, nodeOf, type Node, type SchemaGraph } from './graph.js';
import { changed, keywordMisfits, unlisted, type Mode } from './keywords.js';
import { Values } from './values.js';

const MAX_PER_TYPE = 50;
/** For one param or result. */
const MAX_STEPS = 200_000;
const MAX_DEPTH = 600;
/** How many combinations of the branches of several unions are tried. */
const MAX_CASES = 256;
const UNPROVEN = [' has changed'];

class TooComplex extends Error {}

/** Tells where values that fit a sender's schema may not fit a receiver's. In doubt, it says so. */
export class Comparison {
  readonly #known = new Map<string, string[]>();
  /** The keys of what was found to hold, in order. */
  readonly #proven: string[] = [];
  readonly #closed = new Map<string, Node>();
  /** What is being compared, and at which level of the value. */
  readonly #pending = new Map<string, number>();
  #level = 0;
  #steps = 0;

  constructor(
    private readonly graph: SchemaGraph,
    private readonly mode: 'params' | 'result',
  ) {}

  misfits(sent: unknown, taken: unknown, path: string): string[] {
    this.#steps = this.#level = 0;
    this.#pending.clear();
    try {
      const values = new Values([this.graph.get(sent)]);
      return this.#fit(values, this.graph.get(taken), this.mode).map((misfit) => path + misfit);
    } catch (error) {
      if (!(error instanceof TooComplex)) throw error;
      this.#known.clear();
      return [`${path} has changed, and is too complex to compare`];
    }
  }

  /** Types that refer to each other have far more paths than pairs, so each pair is compared once. */
  #once(key: string, meanwhile: string[], find: () => string[]): string[] {
    if (++this.#steps > MAX_STEPS) throw new TooComplex();
    const known = this.#known.get(key);
    if (known) return known;
    const level = this.#pending.get(key);
    // Only for a part of the value may a proof rely on itself.
    if (level !== undefined) return level < this.#level ? meanwhile : UNPROVEN;
    if (this.#pending.size > MAX_DEPTH) throw new TooComplex();
    const earlier = this.#proven.length;
    this.#pending.set(key, this.#level);
    const found = [...new Set(find())].slice(0, MAX_PER_TYPE);
    this.#pending.delete(key);
    this.#known.set(key, found);
    if (found.length === 0) this.#proven.push(key);
    // What seemed to hold meanwhile may have relied on this.
    else for (const each of this.#proven.splice(earlier)) this.#known.delete(each);
    return found;
  }

  #fit(sent: Values, taken: Node, mode: Mode): string[] {
    if (sent.fitted.has(taken.id) || sent.isEmpty) return [];
    // A recursive type fits if all else in it does.
    return this.#once(`${mode} ${sent.key} in ${taken.id}`, [], () => {
      if (taken.kind === 'allOf')
        return taken.branches.flatMap((part) => this.#fit(sent, part, mode));
      return this.#inEachCase(sent, (values) => this.#fitCase(values, taken, mode));
    });
  }

  /** Checks values whose unions are set aside, and splits those only as far as the check needs. */
  #inEachCase(sent: Values, check: (values: Values) => string[], room = MAX_CASES): string[] {
    if (++this.#steps > MAX_STEPS) throw new TooComplex();
    if (sent.isEmpty || hasCrossedBounds(sent)) return [];
    const [first, ...rest] = sent.unions;
    if (!first) return check(sent);
    const split = (union: Node, open: Node[]): string[] =>
      sent
        .split(union, open)
        .flatMap((values) => this.#inEachCase(values, check, room / union.branches.length));
    if (rest.length === 0) return split(first, []);
    const cases = sent.unions.reduce((count, union) => count * union.branches.length, 1);
    if (cases <= room) return split(first, rest);
    return nearest(sent.unions.map((union) => split(union, [])));
  }

  #fitCase(sent: Values, taken: Node, mode: Mode): string[] {
    if (sent.fitted.has(taken.id)) return [];
    if (taken === NOTHING) return [mode === 'result' ? ' is new' : ' is no longer allowed'];
    if (taken.kind === 'plain') {
      this.#level++;
      const found = keywordMisfits(sent, taken, mode, (part, node) => this.#fit(part, node, mode));
      this.#level--;
      return found;
    }
    if (taken.kind === 'opaque') return [`: ${Object.keys(taken.facts).join(', ')} has changed`];
    if (taken.kind === 'not')
      return this.#avoids(sent, taken.branches[0]!) ? [] : [' may match what "not" rules out'];
    return this.#fitUnion(sent, taken, mode);
  }

  #fitUnion(sent: Values, { kind, branches }: Node, mode: Mode): string[] {
    const same = branches.findIndex(({ id }) => sent.fitted.has(id));
    const overlaps = (index: number): boolean =>
      kind === 'oneOf' &&
      branches.some((other, at) => at !== index && !this.#avoidsBranch(sent, other, mode));
    if (same >= 0 && !overlaps(same)) return [];
    const attempts: string[][] = [];
    for (const [index, branch] of branches.entries()) {
      // A branch that shares no property with the sender's is no later form of it.
      const names = new Values([branch]).names;
      const isOther = mode === 'params' && !sent.names.some((name) => names.includes(name));
      const misfits = this.#fit(sent, branch, isOther && names.length > 0 ? 'exact' : mode);
      if (misfits.length > 0) attempts.push(misfits);
      else return overlaps(index) ? [' may match more than one branch of oneOf'] : [];
    }
    const each = (key: string): unknown[] => branches.map(({ facts }) => facts[key]);
    if (!each('const').includes(undefined)) return [unlisted(mode, sent, each('const'))];
    if (!each('type').includes(undefined)) return [changed(mode, 'type', sent.type, each('type'))];
    // The branch that was meant has the sender's type and, if there is one, its discriminator.
    const ofType = branches.filter((branch) => !new Values([branch], sent).isEmpty);
    const near = ofType.filter((branch) => !this.#avoids(sent, branch));
    const meant = near.length > 0 ? near : ofType;
    const likely = attempts.filter((_, index) => meant.includes(branches[index]!));
    return nearest(likely.length > 0 ? likely : attempts);
  }

  /** Like `#avoids`, for a sender that keeps to the properties that it lists. */
  #avoidsBranch(sent: Values, branch: Node, mode: Mode): boolean {
    if (this.#avoids(sent, branch)) return true;
    if (mode === 'exact' || !sent.isListed) return false;
    const other = new Values([branch]);
    const own = sent.names;
    if (sent.type === 'object' && other.required.some((name) => !own.includes(name))) return true;
    // Where branches require nothing, a value tells them apart by the properties of the others.
    const rivals = sent.excluded.flatMap((node) => new Values([node]).names);
    const names = [...own, ...other.names.filter((name) => rivals.includes(name))];
    return this.#avoids(new Values([this.#only(names)], sent), branch);
  }

  /** The node of objects that have no other properties than these. */
  #only(names: string[]): Node {
    const key = JSON.stringify(names);
    let node = this.#closed.get(key);
    if (!node) {
      const inner = new Map(names.map((name) => [`.${name}`, ANYTHING])).set('*', NOTHING);
      node = nodeOf('plain', { id: NOTHING.id - 1 - this.#closed.size, inner });
      this.#closed.set(key, node);
    }
    return node;
  }

  /** Whether it is certain that none of the values fits a node. */
  #avoids(sent: Values, node: Node): boolean {
    if (sent.excluded.some(({ id }) => id === node.id)) return true;
    return this.#isImpossible(new Values([node], sent));
  }

  #isImpossible(given: Values): boolean {
    const check = (values: Values): string[] => {
      const lacksProperty = (): boolean =>
        values.type === 'object' &&
        values.required.some((name) => this.#isImpossible(values.property(name)));
      const lacksItem = (): boolean =>
        values.type === 'array' &&
        values.facts('minItems').some((least) => Number(least) > 0) &&
        this.#isImpossible(values.item(0));
      const isExcluded = (node: Node): boolean => this.#fit(values, node, 'exact').length === 0;
      return lacksProperty() || lacksItem() || values.excluded.some(isExcluded) ? [] : UNPROVEN;
    };
    if (given.isEmpty) return true;
    return (
      this.#once(`no ${given.key}`, UNPROVEN, () => this.#inEachCase(given, check)).length === 0
    );
  }
}

/** The attempt that came nearest: it got furthest into the value, and then has the fewest misfits. */
function nearest(attempts: string[][]): string[] {
  const depth = (misfits: string[]): number =>
    Math.min(...misfits.map((misfit) => misfit.split(' ')[0]!.split(/[.[]/).length));
  return attempts.reduce((best, each) => {
    if (depth(each) !== depth(best)) return depth(each) > depth(best) ? each : best;
    return each.length < best.length ? each : best;
  });
}
