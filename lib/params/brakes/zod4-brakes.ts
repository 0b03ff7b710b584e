import { overLimit } from '../../protocol/standard-errors.js';
import { isThenable } from '../../support/maybe-async.js';
import { MAX_VIOLATIONS } from '../problems.js';
import { endingWith, isLarge } from '../large/large-value.js';
import { countItems, holdPending } from '../large/pending-checks.js';
import { MAX_ISSUES } from './rehearsal.js';
import { replace, type Undo } from '../large/replace.js';
import { forgetLeaves } from './zod4-memo.js';

interface Payload {
  value: unknown;
  issues: object[];
}

/** One for each parse, and shared by all its parts. */
interface Context {
  async?: boolean;
  '~memo'?: object;
}

/** What a schema of zod 4 keeps as `_zod`. */
export interface Zod4 {
  def: Record<string, unknown>;
  run: (payload: Payload, context: Context) => unknown;
  innerType?: unknown;
}

/** A part of a schema, with its own `run`. */
interface Step extends Pick<Zod4, 'run'> {
  part: Zod4;
  type: unknown;
  /** Only a collection has one. */
  item: Zod4 | undefined;
}

/** One run of a collection over its items. */
interface Pass {
  input: unknown;
  item: Step['item'];
  issues: object[];
  /** An intersection takes back a record's issue with a key that its other side knows. */
  mayBeForgiven: boolean;
  isCut: boolean;
  /** Set once an item has answered with a promise. */
  release?: Undo;
}

/** Where a list, a record, a tuple and an open object keep the schemas of their items. */
const ITEM_KEYS = ['element', 'valueType', 'rest', 'catchall'];

const largeParses = new WeakMap<Context, LargeParse>();

/** Has a part of a schema stop early, from the first large value of a parse on. */
export function brakeZod4(part: Zod4): Undo[] {
  const { def, run } = part;
  const item = ITEM_KEYS.map((key) => def[key] as { _zod: Zod4 } | undefined).find(Boolean)?._zod;
  const step: Step = { part, type: def.type, item, run: run.bind(part) };
  const braked: Zod4['run'] = (payload, context) => {
    const parse = largeParses.get(context);
    if (parse) return parse.run(step, payload);
    if (!isLarge(payload.value)) return step.run(payload, context);
    return new LargeParse(context).runRoot(step, payload);
  };
  return [replace(part, 'run', braked)];
}

/** Each collection has its own list of issues, and skips its other items once that is full. */
class LargeParse {
  /** The collection whose item is run next. */
  #pass: Pass | undefined = undefined;
  #hasIntersection = false;
  /** The issues of the parts that wait: no collection has seen them yet. */
  #waitingIssues = 0;
  /** A limit was passed. It is thrown at the root, since a throw would orphan the checks that wait. */
  #refusal: Error | undefined = undefined;

  constructor(private readonly context: Context) {}

  runRoot(step: Step, payload: Payload): unknown {
    const conclude = (outcome: unknown): unknown => {
      if (this.#refusal) throw this.#refusal;
      return outcome;
    };
    largeParses.set(this.context, this);
    forgetLeaves(this.context);
    return endingWith(
      () => largeParses.delete(this.context),
      () => {
        const outcome = this.run(step, payload);
        return isThenable(outcome) ? outcome.then(conclude) : conclude(outcome);
      },
    );
  }

  run(step: Step, payload: Payload): unknown {
    const outer = this.#pass;
    if (outer && this.#cuts(outer)) return payload;
    if (step.type === 'intersection') this.#hasIntersection = true;
    const pass = step.item ? this.#passOver(payload, step) : undefined;
    this.#pass = pass;
    let outcome: unknown;
    try {
      outcome = step.run(payload, this.context);
    } finally {
      this.#pass = outer;
      if (pass?.release) endingWith(pass.release, () => outcome);
    }
    if (isThenable(outcome))
      this.#noteWaiting(payload, outer?.item === step.part ? outer : undefined);
    // An intersection would compare each skipped key with every other.
    else if (pass?.isCut && step.type === 'record') payload.value = {};
    return outcome;
  }

  #passOver({ value, issues }: Payload, { type, item }: Step): Pass {
    const mayBeForgiven = this.#hasIntersection && type === 'record';
    return { input: value, item, issues, mayBeForgiven, isCut: false, release: undefined };
  }

  /** Whether a collection's next item is skipped. */
  #cuts(pass: Pass): boolean {
    if (pass.isCut) return true;
    if (pass.mayBeForgiven) this.#limitIssues(pass.issues.length);
    const isFull = !pass.mayBeForgiven && pass.issues.length >= MAX_VIOLATIONS;
    if (isFull || this.#refusal) cut(pass);
    return pass.isCut;
  }

  /** `pass` is given for an item, and not for a declared key of an open object. */
  #noteWaiting({ issues }: Payload, pass: Pass | undefined): void {
    this.#waitingIssues += issues.length;
    this.#limitIssues(this.#waitingIssues);
    if (!pass || pass.release || this.#refusal) return;
    // A synchronous parse drops a promise, so the other items need not start.
    if (this.context.async === false) return cut(pass);
    try {
      pass.release = holdPending(countItems(pass.input));
    } catch (thrown) {
      this.#refusal = thrown as Error;
    }
  }

  #limitIssues(count: number): void {
    if (count > MAX_ISSUES) this.#refusal ??= overLimit('maxSchemaIssues', MAX_ISSUES);
  }
}

/** Fails a collection with an issue that nothing takes back, and after which no rule runs. */
function cut(pass: Pass): void {
  const message = 'The other items were not checked';
  pass.issues.push({ code: 'custom', message, input: pass.input, continue: false });
  pass.isCut = true;
}
