import type {
  RpcClass,
  RpcParamInfo,
  RpcSchema,
  RpcType,
  RpcValidationOptions,
} from '../../protocol/method.js';
import { isRecord } from '../../support/check-options.js';
import { fieldsOf, isDto } from '../dto/dto-metadata.js';
import type { Problems } from '../problems.js';
import { enumSchema, type EnumValues } from './recorded-type.js';
import { isStandardSchema, schemaFields } from '../schema/schema-check.js';
import { takesNull, typedFields, typesOf } from '../typed/typed-schema.js';
import type { Unwrap } from './unwrap.js';

/** A parameter of the method that is filled from the params. */
export interface Slot {
  /** It takes the whole params, one of them, or the remaining positional ones. */
  takes: 'whole' | 'one' | 'rest';
  name: string;
  type: RpcType | undefined;
  required: boolean;
  schema?: RpcSchema | undefined;
  /** Set when its type is an enum that the compiler recorded. */
  values?: EnumValues | undefined;
  default?: unknown;
  description?: string;
  /** For a whole slot: its signature lets the params be left out. */
  isOptional?: boolean | undefined;
  /** For a whole slot of no DTO type: the names that it takes, where they are known. */
  only?: readonly string[];
  /** For a whole slot: it is one part of a REST request, and leaves the other slots' params out. */
  isPart?: boolean;
}

type Named = Record<string, unknown>;

/** Gives the params their names, and hands each slot its share. */
export class Binding {
  /** The params that have names, in the order of their positions. */
  readonly params: RpcParamInfo[];
  /** Set when a slot takes params whose names are not known. */
  readonly open: RpcParamInfo | undefined;
  /** Set once the method's pipes are known, if its one argument may come inside the params. */
  unwrap: Unwrap | undefined = undefined;
  readonly #positions: string[];
  /** The optional members of a plain type, whose positions `null` may hold. */
  readonly #skippable: Set<string> | undefined;
  readonly #rest: string | undefined;
  /** The names to accept, where no DTO or schema sees to that. */
  readonly #accepted: Set<string> | undefined;
  readonly #claims = new Map<Slot, string[] | undefined>();

  constructor(
    private readonly slots: readonly Slot[],
    /** The option `params`, which describes them in place of the slots. */
    described: RpcClass | RpcSchema | undefined,
    validation: RpcValidationOptions | false,
    /** Params that are accepted, and come first, even if no slot takes them. */
    leading: readonly Slot[] = [],
  ) {
    const describing = described && slotFor(described);
    const sources = describing ? [describing, ...slots] : slots;
    const shares = new Map(sources.map((slot) => [slot, paramsOf(slot, validation || {})]));
    for (const [slot, share] of shares) this.#claims.set(slot, share && namesOf(share));

    this.params = mergeParams(leading, shares);
    this.#positions = namesOf(this.params.filter(({ rest }) => !rest));
    const skippable = slots
      .filter(({ takes }) => takes === 'whole')
      .flatMap((slot) => shares.get(slot)?.filter(isSkippedByNull) ?? []);
    if (skippable.length > 0) this.#skippable = new Set(namesOf(skippable));
    this.#rest = this.params.find(({ rest }) => rest)?.name;

    const open = (describing ? [describing] : slots).find((slot) => !shares.get(slot));
    this.open = open && { name: open.name, required: false, type: open.type, schema: open.schema };

    const isStrict = validation && validation.whitelist && validation.forbidNonWhitelisted;
    if (isStrict && !sources.some(takesAnyName)) this.#accepted = new Set(namesOf(this.params));
  }

  /** The params by name, wherever names are known. What does not fit is reported, not thrown. */
  name(sent: unknown, problems: Problems): unknown {
    const params = this.unwrap ? this.unwrap(sent) : sent;
    const keepsPositions = this.open !== undefined && this.params.length === 0;
    if (params === undefined || params === null) return keepsPositions ? undefined : {};
    if (Array.isArray(params)) {
      if (keepsPositions) return params.length > 0 ? params : undefined;
      return this.#nameEach(params, problems);
    }
    if (typeof params !== 'object') {
      problems.add('', 'isObject', 'params must be an array or an object');
      return {};
    }
    if (this.#accepted) this.#refuseUnknown(params, this.#accepted, problems);
    return params;
  }

  /** Makes the function that takes a slot's value out of the named params. */
  picker(slot: Slot): (named: unknown) => unknown {
    const { name } = slot;
    if (slot.takes !== 'whole')
      return (named) => (isRecord(named) && Object.hasOwn(named, name) ? named[name] : undefined);
    const own = this.#claims.get(slot);
    const claimed = namesOf(this.params);
    // Where slots share the params, the last DTO also gets what nobody claims, to refuse it.
    const wholes = this.slots.filter(takesAnyName);
    const takesUnclaimed = !own || (wholes.at(-1) === slot && !this.open);
    const takesAll = takesUnclaimed && claimed.every((each) => own?.includes(each));
    if (takesAll || (!own && !slot.isPart)) return (named) => named;
    const isOwn = ([key]: [string, unknown]): boolean =>
      own?.includes(key) || (takesUnclaimed && !claimed.includes(key));
    return (named) =>
      isRecord(named) ? Object.fromEntries(Object.entries(named).filter(isOwn)) : named;
  }

  #nameEach(values: unknown[], problems: Problems): Named {
    const names = this.#positions;
    const named: Named = {};
    for (let index = 0; index < names.length && index < values.length; index++) {
      const name = names[index] as string;
      if (values[index] !== null || !this.#skippable?.has(name)) named[name] = values[index];
    }
    if (this.#rest !== undefined) {
      named[this.#rest] = values.slice(names.length);
    } else if (values.length > names.length) {
      problems.add(
        `[${names.length}]`,
        'maxParams',
        `too many params: takes at most ${names.length}, got ${values.length}`,
      );
    }
    return named;
  }

  #refuseUnknown(params: object, accepted: Set<string>, problems: Problems): void {
    for (const key in params) {
      if (problems.isFull) return;
      if (!accepted.has(key))
        problems.add(key, 'whitelistValidation', `property ${key} should not exist`);
    }
  }
}

/** The slot that the option `params` amounts to. */
export function slotFor(described: RpcClass | RpcSchema): Slot {
  const isClass = typeof described === 'function' && !isStandardSchema(described);
  return {
    takes: 'whole',
    name: 'params',
    required: false,
    type: isClass ? (described as RpcClass) : undefined,
    schema: isClass ? undefined : described,
  };
}

/** Whether `null` means that a param of a plain type was left out. */
export function isSkippedByNull({ required, schema }: RpcParamInfo): boolean {
  const types = typesOf(schema);
  return !required && types !== undefined && !takesNull(schema as object, types);
}

function takesAnyName({ takes, only }: Slot): boolean {
  return takes === 'whole' && !only;
}

function namesOf(params: readonly RpcParamInfo[]): string[] {
  return params.map(({ name }) => name);
}

/** Lists each name once: the leading ones, then those of each slot. */
function mergeParams(
  leading: readonly Slot[],
  shares: Map<Slot, RpcParamInfo[] | undefined>,
): RpcParamInfo[] {
  const merged = new Map<string, RpcParamInfo>();
  for (const { name, type, required } of leading) merged.set(name, { name, type, required });
  for (const [slot, share = []] of shares) {
    for (const param of share) {
      const lead = leading.find(({ name }) => name === param.name);
      // The slot knows the type better, but the route's path says whether it may be left out.
      if (lead && !slot.only) merged.set(param.name, { ...param, required: lead.required });
      else if (!merged.has(param.name)) merged.set(param.name, param);
    }
  }
  return [...merged.values()];
}

/** The params that a slot takes; `undefined` where their names are not known. */
function paramsOf(slot: Slot, validation: RpcValidationOptions): RpcParamInfo[] | undefined {
  const { takes, name, required, type, schema } = slot;
  if (takes !== 'whole') {
    const shown = schema ?? (slot.values && enumSchema(slot.values));
    const param = {
      name,
      required,
      type,
      schema: shown,
      default: slot.default,
      rest: takes === 'rest',
    };
    return [slot.description ? { ...param, description: slot.description } : param];
  }
  const types = typesOf(schema);
  if (schema) return types ? typedFields(schema, types) : schemaFields(schema);
  if (slot.only) return slot.only.map((each) => ({ name: each, required: true }));
  const fields = isDto(type) ? fieldsOf(type, validation) : [];
  return fields.length > 0
    ? fields.map(({ name, required, type, owner, default: initial }) => ({
        name,
        required,
        type,
        owner,
        default: initial,
      }))
    : undefined;
}
