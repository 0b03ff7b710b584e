import type { Ajv, ErrorObject, Options, ValidateFunction } from 'ajv';
import type { RpcParamInfo, RpcSchema } from '../../protocol/method.js';
import { isRecord } from '../../support/check-options.js';
import { joinPath } from '../../support/join-path.js';
import { andThen, type MaybeAsync } from '../../support/maybe-async.js';
import peer from '../../support/peer.cjs';
import type { Check } from '../check.js';
import { isDto, rulesOf } from '../dto/dto-metadata.js';
import { brakeAjv, needsAjvBrakes } from '../brakes/ajv-brakes.js';
import { withRoomForCopy } from '../large/copy-load.js';
import { countValues, FEW_VALUES, isLarge } from '../large/large-value.js';
import { MAX_VIOLATIONS, REFUSED, type Problems } from '../problems.js';
import { withBrakes } from '../brakes/schema-brakes.js';
import { validatorOf } from './zod-async.js';

interface Issue {
  message: string;
  path?: readonly (PropertyKey | { key: PropertyKey })[];
  /** zod's and valibot's names for the rule. */
  code?: unknown;
  type?: unknown;
}

/** The parts of the Standard Schema interface that are used here. */
interface StandardSchema {
  '~standard': {
    validate(value: unknown): MaybeAsync<{ value?: unknown; issues?: readonly Issue[] }>;
    jsonSchema?: {
      input(options: { target: string; libraryOptions?: object }): Record<string, unknown>;
    };
  };
  /** Where zod and valibot keep the members of an object schema. */
  shape?: object;
  entries?: object;
}

const checks = new WeakMap<RpcSchema, Check>();
const wholes = new WeakMap<RpcSchema, RpcSchema>();

/** Whether the value implements Standard Schema. */
export function isStandardSchema(schema: unknown): schema is StandardSchema {
  return '~standard' in Object(schema);
}

/** The JSON Schema itself, or the one that a Standard Schema offers for its input. */
export function jsonSchemaOf(schema: RpcSchema): Record<string, unknown> | undefined {
  if (!isStandardSchema(schema)) return schema as Record<string, unknown>;
  try {
    return schema['~standard'].jsonSchema?.input({
      target: 'draft-07',
      libraryOptions: { unrepresentable: 'any' },
    });
  } catch {
    return undefined;
  }
}

/** The named params that a schema declares; `undefined` if it is no schema of a known object. */
export function schemaFields(schema: RpcSchema): RpcParamInfo[] | undefined {
  const { properties, required } = jsonSchemaOf(schema) ?? {};
  if (isRecord(properties)) {
    return Object.entries(properties).map(([name, own]) => {
      if (isRecord(own) && isStandardSchema(schema)) wholes.set(own, schema);
      const initial = isRecord(own) ? own.default : undefined;
      const isRequired =
        Array.isArray(required) && required.includes(name) && initial === undefined;
      return { name, required: isRequired, schema: own as RpcSchema, default: initial };
    });
  }
  const members = isStandardSchema(schema) ? (schema.shape ?? schema.entries) : undefined;
  return (
    members &&
    Object.entries(members).map(([name, own]) => ({
      name,
      required: !acceptsNothing(own),
      schema: own as RpcSchema,
    }))
  );
}

/** The Standard Schema that `schemaFields` took a param's schema from, and that its references lead into. */
export function wholeOf(member: RpcSchema): RpcSchema | undefined {
  return wholes.get(member);
}

/** Reports a list of a schema's issues, as a pipe may put into its exception. False for anything else. */
export function reportIssues(issues: unknown, path: string, problems: Problems): boolean {
  if (!Array.isArray(issues) || issues.length === 0 || !issues.every(isIssue)) return false;
  addIssues(issues, path, problems);
  return true;
}

/** Validates by a Standard Schema, or by a JSON Schema with Ajv. Throws if the schema is broken. */
export function schemaCheck(schema: RpcSchema): Check {
  let check = checks.get(schema);
  if (!check) {
    check = isStandardSchema(schema)
      ? withBrakes(schema, standardCheck(validatorOf<Issue>(schema)))
      : ajvCheck(schema);
    checks.set(schema, check);
  }
  return check;
}

/** The same, for who cannot wait: zod then tells at once of a fault before its first asynchronous rule. */
export function promptSchemaCheck(schema: RpcSchema): Check {
  if (!isStandardSchema(schema)) return schemaCheck(schema);
  return withBrakes(
    schema,
    standardCheck((value) => schema['~standard'].validate(value)),
  );
}

/** The Standard Schema that a class stands for, as nestjs-zod's `createZodDto` makes them. */
export function schemaOfClass(type: unknown): RpcSchema | undefined {
  if (!isDto(type)) return undefined;
  const { schema } = type as { schema?: unknown };
  return isStandardSchema(schema) && rulesOf(type, {}).size === 0 ? schema : undefined;
}

/** Whether a Standard Schema lets a missing value pass. */
export function acceptsNothing(schema: unknown): boolean {
  const outcome = isStandardSchema(schema) ? schema['~standard'].validate(undefined) : undefined;
  if (outcome instanceof Promise) outcome.catch(() => undefined);
  return outcome !== undefined && !(outcome instanceof Promise) && !outcome.issues;
}

function standardCheck(validate: StandardSchema['~standard']['validate']): Check {
  return (input, path, problems) =>
    andThen(validate(input), ({ value, issues }) => {
      if (!issues) return value;
      addIssues(issues, path, problems);
      return problems.violations ? REFUSED : problems.add(path, 'schema', 'refused by the schema');
    });
}

function isIssue(value: unknown): value is Issue {
  return isRecord(value) && typeof value.message === 'string' && Array.isArray(value.path);
}

function addIssues(issues: readonly Issue[], path: string, problems: Problems): void {
  for (const { path: steps = [], code, type, message } of issues.slice(0, MAX_VIOLATIONS)) {
    const rule = code ?? type;
    const keys = steps.map((step) => (typeof step === 'object' ? step.key : step));
    problems.add(joinPath(path, keys), typeof rule === 'string' ? rule : 'schema', message);
  }
}

/** One schema, compiled to stop at its first fault, and on demand to find them all. */
interface Validators {
  first: ValidateFunction;
  all(): ValidateFunction;
}

function ajvCheck(schema: RpcSchema): Check {
  const plain = validatorsOf(schema, false);
  let braked: Validators | undefined;
  const text = JSON.stringify(schema);
  const writesDefaults = text.includes('"default"');
  const needsBrakes = needsAjvBrakes(text);
  const check: Check = (input, path, problems) => {
    const value = writesDefaults ? structuredClone(input) : input;
    let validators = plain;
    if (needsBrakes && countValues(value, FEW_VALUES) >= FEW_VALUES) {
      braked ??= validatorsOf(schema, true);
      validators = braked;
    }
    let validate = validators.first;
    if (validate(value)) return value;
    // With `allErrors`, Ajv makes an object for every fault, so a large value gets its first alone.
    if (!isLarge(value)) {
      validate = validators.all();
      void validate(value);
    }
    for (const error of validate.errors?.slice(0, MAX_VIOLATIONS) ?? []) {
      const at = joinPath(path, keysOf(error, value));
      problems.add(
        at,
        error.keyword,
        `${error.instancePath ? at : path || 'params'} ${error.message}`,
      );
    }
    return REFUSED;
  };
  return writesDefaults ? withRoomForCopy(check) : check;
}

function validatorsOf(schema: RpcSchema, isBraked: boolean): Validators {
  let all: ValidateFunction | undefined;
  return {
    first: compile(schema, false, isBraked),
    all: () => (all ??= compile(schema, true, isBraked)),
  };
}

function compile(schema: RpcSchema, allErrors: boolean, isBraked: boolean): ValidateFunction {
  const { $schema, $async } = schema as { $schema?: string; $async?: unknown };
  if ($async) throw new Error('an "$async" schema is not supported');
  const draft = /2020|2019/.exec($schema ?? '')?.[0];
  const AjvClass = peer.loadPeer('ajv', 'A JSON Schema', draft ? `/dist/${draft}.js` : '') as new (
    options: Options,
  ) => Ajv;
  const ajv = new AjvClass({
    allErrors,
    useDefaults: true,
    ownProperties: true,
    strictTypes: false,
    strictTuples: false,
    logger: false,
  });
  if (isBraked) brakeAjv(ajv);
  const text = JSON.stringify(schema);
  if (text.includes('"format"'))
    (peer.loadPeer('ajv-formats', 'A JSON Schema with "format"') as (ajv: Ajv) => void)(ajv);
  // Unknown keywords stay errors, as they are usually typos; these are annotations.
  ajv.addVocabulary([
    ...new Set(['example', '$anchor', ...(text.match(/(?<=")x-[\w-]+(?=":)/g) ?? [])]),
  ]);
  return ajv.compile(schema);
}

function keysOf({ instancePath, params }: ErrorObject, root: unknown): PropertyKey[] {
  let holder = root;
  const keys = instancePath
    .split('/')
    .slice(1)
    .map((step) => {
      const key = Array.isArray(holder)
        ? Number(step)
        : step.replaceAll('~1', '/').replaceAll('~0', '~');
      holder = (holder as Record<PropertyKey, unknown> | undefined)?.[key];
      return key;
    });
  const member: unknown =
    params.missingProperty ?? params.additionalProperty ?? params.unevaluatedProperty;
  return typeof member === 'string' ? [...keys, member] : keys;
}
