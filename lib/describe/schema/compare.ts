import { stringifyJson } from '../../protocol/stringify-json.js';
import { isRecord } from '../../support/check-options.js';
import type { JsonSchema } from '../openrpc-types.js';
import { resolve, variantsOf } from './walk.js';

const MAX_PER_TYPE = 50;
const LOWER_BOUNDS = ['minimum', 'exclusiveMinimum', 'minLength', 'minItems', 'minProperties'];
const UPPER_BOUNDS = ['maximum', 'exclusiveMaximum', 'maxLength', 'maxItems', 'maxProperties'];
// Whether one of these allows all that another does is too hard to tell, so any change counts.
const OPAQUE = [
  'pattern',
  'format',
  'multipleOf',
  'uniqueItems',
  'not',
  'if',
  'then',
  'else',
  'contains',
  'propertyNames',
  'patternProperties',
];

/** Tells where values that fit a sender's schema may not fit a receiver's. In doubt, it says so. */
export class Comparison {
  readonly #known = new Map<string, string[]>();

  constructor(
    private readonly senderDocument: object,
    private readonly receiverDocument: object,
    /** The receiver is the old side, which reads results. Otherwise it is the new, which reads params. */
    private readonly isResult: boolean,
  ) {}

  misfits(sent: unknown, taken: unknown, path: string): string[] {
    const refs = [sent, taken].map((schema) => (isRecord(schema) ? schema.$ref : undefined));
    const pair = refs.some(Boolean) ? stringifyJson([sent, taken]) : '';
    const compare = (at: string): string[] => [
      ...new Set(
        this.#compare(
          resolve(sent ?? true, this.senderDocument),
          resolve(taken ?? true, this.receiverDocument),
          at,
        ),
      ),
    ];
    if (!pair) return compare(path);
    // Types that refer to each other have far more paths than pairs, so each pair is compared once.
    let found = this.#known.get(pair);
    if (!found) {
      const earlier = this.#known.size;
      // A recursive type fits if all else in it does.
      this.#known.set(pair, []);
      found = compare('').slice(0, MAX_PER_TYPE);
      // What seemed to fit meanwhile may have relied on that.
      if (found.length > 0)
        for (const [key, each] of [...this.#known].slice(earlier + 1))
          if (each.length === 0) this.#known.delete(key);
      this.#known.set(pair, found);
    }
    return found.map((misfit) => path + misfit);
  }

  #compare(sentGiven: unknown, taken: unknown, path: string): string[] {
    if (sentGiven === false || taken === true) return [];
    if (!isRecord(taken)) return [`${path} is ${this.isResult ? 'new' : 'no longer allowed'}`];
    const sent = isRecord(sentGiven) ? sentGiven : {};
    const values = 'const' in sent ? [sent.const] : (sent.enum as unknown[] | undefined);
    const sentVariants =
      variantsOf(sent) ??
      (values && values.length > 1
        ? values.map((value) => ({ ...sent, enum: [value] }))
        : undefined);
    if (sentVariants) return sentVariants.flatMap((variant) => this.misfits(variant, taken, path));
    const attempts = variantsOf(taken)?.map((variant) => this.misfits(sent, variant, path));
    if (attempts)
      return attempts.reduce(
        (best, each) => (each.length < best.length ? each : best),
        attempts[0] ?? [],
      );
    const { allOf: takenParts, ...takenRest } = taken;
    if (Array.isArray(takenParts))
      return [takenRest, ...(takenParts as unknown[])].flatMap((part) =>
        this.misfits(sent, part, path),
      );
    const { allOf: sentParts, ...sentRest } = sent;
    if (Array.isArray(sentParts)) {
      const parts = (sentParts as JsonSchema[]).map((part) => resolve(part, this.senderDocument));
      const merged = parts.reduce(mergeSchemas, sentRest);
      return [sentRest, ...parts].some((part) => this.misfits(part, taken, path).length === 0)
        ? []
        : this.misfits(merged, taken, path);
    }
    return this.#keywords(sent, taken, values, path);
  }

  #keywords(
    sent: JsonSchema,
    taken: JsonSchema,
    values: unknown[] | undefined,
    path: string,
  ): string[] {
    const changed = (key: string, sentValue: unknown, takenValue: unknown): string => {
      const [before, after] = (
        this.isResult ? [takenValue, sentValue] : [sentValue, takenValue]
      ).map((value) => (value === undefined ? 'none' : stringifyJson(value)));
      return `${path}: ${key} was ${before}, and is ${after}`;
    };
    const type = values ? typeOf(values[0]) : sent.type;
    if (taken.type && taken.type !== type && !(taken.type === 'number' && type === 'integer'))
      return [changed('type', type, taken.type)];
    const allowed = 'const' in taken ? [taken.const] : (taken.enum as unknown[] | undefined);
    const [value] = values ?? (type === 'null' ? [null] : []);
    if (allowed && value === undefined) return [changed('enum', undefined, allowed)];
    if (allowed)
      return allowed.some((each) => stringifyJson(each) === stringifyJson(value))
        ? []
        : [`${path} ${this.isResult ? 'may now be' : 'may no longer be'} ${stringifyJson(value)}`];
    if (type === 'null') return [];
    const own = boundsOf(sent, value);
    const tighter = [
      ...LOWER_BOUNDS.filter((key) => key in taken && !(Number(own[key]) >= Number(taken[key]))),
      ...UPPER_BOUNDS.filter((key) => key in taken && !(Number(own[key]) <= Number(taken[key]))),
      ...OPAQUE.filter(
        (key) => taken[key] && stringifyJson(taken[key]) !== stringifyJson(sent[key]),
      ),
    ];
    return [
      ...tighter.map((key) => changed(key, sent[key], taken[key])),
      ...this.#items(sent, taken, path),
      ...this.#members(sent, taken, path),
    ];
  }

  #items(sent: JsonSchema, taken: JsonSchema, path: string): string[] {
    const [from, to] = [sent, taken].map((schema) => schema.prefixItems ?? schema.items);
    if (!Array.isArray(to))
      return to === undefined
        ? []
        : [from].flat().flatMap((item) => this.misfits(item, to, `${path}[]`));
    return to.flatMap((item, index) =>
      this.misfits(Array.isArray(from) ? from[index] : from, item, `${path}[${index}]`),
    );
  }

  #members(sent: JsonSchema, taken: JsonSchema, path: string): string[] {
    const [from = {}, to = {}] = [sent, taken].map(
      (schema) => schema.properties as JsonSchema | undefined,
    );
    const [promised = [], demanded = []] = [sent, taken].map(
      (schema) => schema.required as string[] | undefined,
    );
    const others = isRecord(taken.additionalProperties)
      ? this.misfits(sent.additionalProperties, taken.additionalProperties, `${path}.*`)
      : [];
    const isClosed =
      !this.isResult && taken.additionalProperties === false && sent.additionalProperties !== false;
    return [...new Set([...Object.keys(from), ...Object.keys(to), ...demanded])]
      .flatMap((name) => {
        const at = `${path}.${name}`;
        const [isSent, isTaken] = [from, to].map((members) => Object.hasOwn(members, name));
        if (
          this.isResult
            ? isTaken && !isSent
            : isSent && !isTaken && taken.additionalProperties === false
        )
          return [`${at} is gone`];
        const presence =
          demanded.includes(name) && !promised.includes(name)
            ? [`${at} ${this.isResult ? 'may now be missing' : 'is now required'}`]
            : [];
        const given = isSent ? from[name] : sent.additionalProperties;
        return isTaken && (isSent || isRecord(given))
          ? [...presence, ...this.misfits(given, to[name], at)]
          : presence;
      })
      .concat(others, isClosed ? [`${path} no longer allows other properties`] : []);
  }
}

/** The bounds that a schema keeps, also where it says so in other words or by its one value. */
function boundsOf(schema: JsonSchema, value: unknown): JsonSchema {
  if (typeof value === 'string')
    return { minLength: [...value].length, maxLength: [...value].length };
  const { minimum = schema.exclusiveMinimum, maximum = schema.exclusiveMaximum } =
    typeof value === 'number' ? { minimum: value, maximum: value } : schema;
  const beyond = (bound: unknown, side: number): number =>
    Number(bound) + side * (Math.abs(Number(bound)) * Number.EPSILON || Number.MIN_VALUE);
  return {
    minLength: 0,
    minItems: 0,
    exclusiveMinimum: beyond(minimum, -1),
    exclusiveMaximum: beyond(maximum, 1),
    ...schema,
    minimum,
    maximum,
  };
}

function mergeSchemas(a: JsonSchema, b: JsonSchema): JsonSchema {
  return {
    ...a,
    ...b,
    properties: { ...(a.properties as object), ...(b.properties as object) },
    required: [a.required ?? [], b.required ?? []].flat(),
  };
}

function typeOf(value: unknown): string {
  return value === null
    ? 'null'
    : Array.isArray(value)
      ? 'array'
      : Number.isInteger(value)
        ? 'integer'
        : typeof value;
}
