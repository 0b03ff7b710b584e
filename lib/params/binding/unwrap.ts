import type {
  RpcClass,
  RpcParamInfo,
  RpcSchema,
  RpcValidationOptions,
} from '../../protocol/method.js';
import { isRecord } from '../../support/check-options.js';
import { isThenable } from '../../support/maybe-async.js';
import type { Check } from '../check.js';
import { fieldsOf } from '../dto/dto-metadata.js';
import { couldBeDto } from '../dto/dto-objects.js';
import { isSurelyRefused, mayBeMeantFor } from './dto-refusal.js';
import { Problems } from '../problems.js';
import { promptSchemaCheck } from '../schema/schema-check.js';

/**
 * Many clients send a method's one argument inside the params: `[user]` or `{ "user": user }`.
 * This returns that argument where the params as they stand would be refused, and else the params.
 */
export type Unwrap = (params: unknown) => unknown;

type Named = Record<string, unknown>;

/** What a DTO or a schema knows of its params. */
interface Judge {
  refuses(named: Named): boolean;
  /** Whether the object could be meant as the param of that name. */
  mayHold(name: string, object: Named): boolean;
}

const NO_OBJECTS: unknown[] = ['string', 'number', 'integer', 'boolean', 'array', 'null'];

/** For a DTO. `wrapper` is the name of its parameter. */
export function unwrapDto(
  wrapper: string | undefined,
  params: readonly RpcParamInfo[],
  type: RpcClass,
  options: RpcValidationOptions,
): Unwrap {
  const fields = fieldsOf(type, options);
  return unwrapObject(wrapper, params, {
    refuses: (named) => isSurelyRefused(type, named, options),
    mayHold: (name, object) =>
      fields.some((field) => field.name === name && mayBeMeantFor(field, object)),
  });
}

/** For a schema. Without named params it may describe anything, such as an array. */
export function unwrapSchema(
  wrapper: string | undefined,
  params: readonly RpcParamInfo[],
  schema: RpcSchema,
): Unwrap {
  const check = promptSchemaCheck(schema);
  if (params.length > 0) {
    const holders = params.filter((param) => {
      const { type } = Object(param.schema) as Named;
      return ![type].flat().every((each) => NO_OBJECTS.includes(each));
    });
    return unwrapObject(wrapper, params, {
      refuses: (named) => refusedPaths(check, named).length > 0,
      mayHold: (name) => holders.some((param) => param.name === name),
    });
  }
  return (sent) => {
    const inner = soleMember(sent, wrapper);
    if (!Array.isArray(inner) && !couldBeDto(inner)) return sent;
    // A fault deeper down shows that the outer shape was right, and is the one to report.
    const isMisshapen = refusedPaths(check, sent).some((path) => path === '' || path === '[0]');
    return isMisshapen ? inner : sent;
  };
}

/** For an array of unknown items. `[[1, 2]]` stays, since it may be a list of one list. */
export function unwrapList(wrapper: string | undefined): Unwrap {
  return (params) => {
    if (!isRecord(params)) return params;
    const inner = soleMember(params, wrapper);
    return Array.isArray(inner) ? inner : params;
  };
}

function unwrapObject(
  wrapper: string | undefined,
  params: readonly RpcParamInfo[],
  judge: Judge,
): Unwrap {
  const names = params.map(({ name }) => name);
  return (sent) => {
    const inner = soleMember(sent, wrapper);
    if (!couldBeDto(inner)) return sent;
    // An object with none of the names is a wrong param, and is best reported as one.
    const keys = Object.keys(inner);
    if (keys.length > 0 && !keys.some((key) => names.includes(key))) return sent;
    // A caller who forgot the other params must be told so, and not be read in another way.
    const holder = (Array.isArray(sent) ? names[0] : wrapper) as string;
    if (!keys.includes(holder) && judge.mayHold(holder, inner)) return sent;
    return judge.refuses({ [holder]: inner }) ? inner : sent;
  };
}

/** The one item of an array, or the one member of an object if it has that name. */
export function soleMember(params: unknown, name: string | undefined): unknown {
  if (Array.isArray(params)) return params.length === 1 ? params[0] : undefined;
  if (name === undefined || !isRecord(params) || !Object.hasOwn(params, name)) return undefined;
  return Object.keys(params).length === 1 ? params[name] : undefined;
}

/** None where the schema throws or answers later: the call's own check will report that. */
function refusedPaths(check: Check, value: unknown): string[] {
  const problems = new Problems();
  try {
    const outcome = check(value, '', problems);
    if (isThenable(outcome)) outcome.then(undefined, () => undefined);
  } catch {
    return [];
  }
  return problems.violations?.map(({ path }) => path) ?? [];
}
