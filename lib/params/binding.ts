import type {
  RpcClass,
  RpcParamInfo,
  RpcSchema,
  RpcType,
  RpcValidationOptions,
} from '../protocol/method.js';
import { isRecord } from '../support/check-options.js';
import { fieldsOf, isDto } from './dto-metadata.js';
import type { Problems } from './problems.js';
import { isStandardSchema, schemaFields } from './schema-check.js';

/** A parameter of the method that is filled from the params. */
export interface Slot {
  /** It takes the whole params, one of them, or the remaining positional ones. */
  takes: 'whole' | 'one' | 'rest';
  name: string;
  type: RpcType | undefined;
  required: boolean;
  schema?: RpcSchema | undefined;
  default?: unknown;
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
  readonly #positions: string[];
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
    const all = new Map<string, RpcParamInfo>();
    const sources = [...(described ? [slotFor(described)] : []), ...slots];
    for (const { name, type, required } of leading) all.set(name, { name, type, required });
    for (const slot of sources) {
      const params = paramsOf(slot, validation || {});
      this.#claims.set(
        slot,
        params?.map(({ name }) => name),
      );
      for (const param of params ?? []) {
        const isLeading = !slot.only && leading.some(({ name }) => name === param.name);
        const required = isLeading ? all.get(param.name)?.required === true : param.required;
        if (isLeading || !all.has(param.name)) all.set(param.name, { ...param, required });
      }
    }
    const open = (described ? sources.slice(0, 1) : slots).find((slot) => !this.#claims.get(slot));
    this.params = [...all.values()];
    this.open = open && { name: open.name, required: false, type: open.type, schema: open.schema };
    this.#positions = this.params.filter(({ rest }) => !rest).map(({ name }) => name);
    this.#rest = this.params.find(({ rest }) => rest)?.name;
    const isStrict = validation && validation.whitelist && validation.forbidNonWhitelisted;
    this.#accepted =
      isStrict && !sources.some(({ takes, only }) => takes === 'whole' && !only)
        ? new Set(all.keys())
        : undefined;
  }

  /** The params by name, wherever names are known. What does not fit is reported, not thrown. */
  name(params: unknown, problems: Problems): unknown {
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
    const claimed = this.params.map((param) => param.name);
    // Where slots share the params, the last DTO also gets what nobody claims, to refuse it.
    const wholes = this.slots.filter(({ takes, only }) => takes === 'whole' && !only);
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
    for (let index = 0; index < names.length && index < values.length; index++)
      named[names[index] as string] = values[index];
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

function paramsOf(slot: Slot, validation: RpcValidationOptions): RpcParamInfo[] | undefined {
  const { takes, name, required, type, schema } = slot;
  if (takes !== 'whole')
    return [{ name, required, type, schema, default: slot.default, rest: takes === 'rest' }];
  if (schema) return schemaFields(schema);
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
