import { fieldsOf, type DtoField, type RuleMetadata } from '../params/dto/dto-metadata.js';
import { transformerStorage } from '../params/dto/library-internals.js';
import type { RpcClass, RpcValidationOptions } from '../protocol/method.js';
import { apiPropertiesOf, type ApiProperty } from './api-property.js';

/** How a class is read: under a method's validation, or as a result. */
export type Reading = RpcValidationOptions & { isResult?: boolean };

/** One property of a class, as the documents show it. */
export interface Member {
  /** Its name in the class. */
  property: string;
  /** Its name on the wire, once class-transformer has applied `@Expose({ name })`. */
  name: string;
  required: boolean;
  nullable: boolean;
  /** Set if it has rules. */
  field: DtoField | undefined;
  /** Set if it has an `@ApiProperty`. */
  documented: ApiProperty | undefined;
}

/** The members of a class. Those of a result are `membersOf(type, { isResult: true })`. */
export function membersOf(type: RpcClass, reading: Reading): Member[] {
  const documented = apiPropertiesOf(type);
  const fields = new Map(fieldsOf(type, reading).map((field) => [field.property, field]));
  const properties = new Set([...fields.keys(), ...(reading.whitelist ? [] : documented.keys())]);
  return [...properties]
    .filter((property) => !isExcluded(type, property, reading))
    .map((property) => {
      const field = fields.get(property);
      const said = documented.get(property);
      const exposed = transformerStorage.findExposeMetadata(type, property)?.options;
      const name = ((reading.isResult || !exposed?.toPlainOnly) && exposed?.name) || property;
      let required = field ? isRequired(field, reading) : Boolean(reading.isResult);
      let nullable = field ? takesNull(field, reading, said) : said?.nullable === true;
      // Nothing validates a result, so there the decorator has the last word.
      if (reading.isResult && said?.required === false) required = false;
      if (reading.isResult && said?.nullable) nullable = true;
      return { property, name, required, nullable, field, documented: said };
    });
}

function isRequired(field: DtoField, reading: Reading): boolean {
  const conditions = field.rules.filter(isCondition);
  if (conditions.length === 0) return field.required;
  const isSkipped = reading.skipMissingProperties || reading.skipUndefinedProperties;
  return (
    field.default === undefined &&
    conditions.every((condition) => appliesTo(condition, undefined) === true) &&
    (isSkipped ? field.rules.some(({ type }) => type === 'isDefined') : refusesNothing(field))
  );
}

function takesNull(field: DtoField, reading: Reading, said: ApiProperty | undefined): boolean {
  const verdicts = field.rules.filter(isCondition).map((condition) => appliesTo(condition, null));
  const isSkipped =
    (reading.skipMissingProperties || reading.skipNullProperties) &&
    !field.rules.some(({ type }) => type === 'isDefined');
  if (isSkipped || verdicts.includes(false)) return true;
  const mayPass = verdicts.includes(undefined) || field.hasTransform || !refusesNothing(field);
  return said?.nullable === true && mayPass;
}

/** Whether some rule refuses a missing value. */
function refusesNothing({ rules }: DtoField): boolean {
  const lenient = ['conditionalValidation', 'whitelistValidation', 'nestedValidation'];
  return (
    rules.some(({ type }) => !lenient.includes(type)) &&
    !rules.some(({ name }) => name === 'isEmpty')
  );
}

function isCondition({ type }: RuleMetadata): boolean {
  return type === 'conditionalValidation';
}

/** Whether a condition lets the rules see a value; `undefined` if more than the value decides. */
function appliesTo(rule: RuleMetadata, value: null | undefined): boolean | undefined {
  if (rule.name === 'isOptional') return false;
  const condition = rule.constraints[0] as (object: object, value: unknown) => unknown;
  const ask = (given: unknown): boolean => {
    const get = (_: object, key: PropertyKey): unknown =>
      key === rule.propertyName ? given : refuse();
    return Boolean(condition(new Proxy({}, { get, has: refuse, ownKeys: refuse }), given));
  };
  try {
    // One answer to all values comes from elsewhere, such as a setting, and may change.
    return new Set([undefined, null, '', 'text'].map(ask)).size > 1 ? ask(value) : undefined;
  } catch {
    return undefined;
  }
}

function refuse(): never {
  throw new Error('The condition reads other properties.');
}

function isExcluded(type: RpcClass, property: string, { isResult }: Reading): boolean {
  const mark = transformerStorage.findExcludeMetadata(type, property);
  if (mark && !(isResult ? mark.options?.toClassOnly : mark.options?.toPlainOnly)) return true;
  return (
    Boolean(isResult) &&
    transformerStorage.getStrategy(type) === 'excludeAll' &&
    !transformerStorage.findExposeMetadata(type, property)
  );
}
