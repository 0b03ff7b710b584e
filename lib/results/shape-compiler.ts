import type { RpcClass } from '../protocol/method.js';
import {
  alternativesOf,
  impliedType,
  itemsOf,
  listOf,
  membersOf as propertiesOf,
  ownTypes,
  partsOf,
} from '../schema/compose.js';
import type { JsonSchema } from '../schema/json-schema.js';
import { membersOf } from '../schema/members.js';
import { isRecord } from '../support/check-options.js';
import { arrayShape } from './array-shape.js';
import { AjvJudge } from './by-ajv.js';
import {
  allowedBy,
  areDisjoint,
  demandsOf,
  forbiddenBy,
  unknownKeywordOf,
} from './known-keywords.js';
import { objectShape, type ObjectPlan } from './object-shape.js';
import { booleanShape, nullShape, numberShape, stringShape } from './scalar-shape.js';
import { isDate, Misfit, wireForm, type Shape } from './shape.js';
import { unionShape } from './union-shape.js';

/** Marks the schema of a class with that class. */
export const CLASS = 'x-class';

const SCALARS = ['string', 'number', 'boolean', 'null'];
const COMPOSING = ['$ref', 'allOf', 'anyOf', 'oneOf'];
const MAX_DEPTH = 500;
const UNDECLARED =
  'is an object whose properties nothing declares. Give it a class with @Type() or @ApiProperty(), or a schema with "properties" or "additionalProperties"';

const anything: Shape = (value) => value ?? null;
const nothing: Shape = () => new Misfit('is not allowed');

/** Where a type is unknown, and not declared as "anything": all but an object's properties may pass. */
const noProperties: Shape = (given) => {
  if (ArrayBuffer.isView(given)) return given;
  const value = wireForm(given);
  if (typeof value !== 'object' || value === null || isDate(value)) return value;
  if (Array.isArray(value)) return listWithoutProperties(value);
  const isEmpty = value.constructor === Object && Object.keys(value).length === 0;
  return isEmpty ? {} : new Misfit(UNDECLARED);
};
const listWithoutProperties = arrayShape({}, [], noProperties);

/** Turns the schemas of one document into shapes. */
export class ShapeCompiler {
  readonly #known = new Map<unknown, Shape>();
  readonly #ajv: AjvJudge;
  #depth = 0;

  constructor(private readonly document: object) {
    this.#ajv = new AjvJudge(document);
  }

  /** In a class, a schema without a type means that the compiler recorded none, not "anything". */
  compile(schema: unknown, isInClass: boolean): Shape {
    if (schema === false) return nothing;
    if (!isRecord(schema)) return schema === true ? anything : noProperties;
    if (isRecord(schema.not) && demandsOf(schema.not).length === 0) return nothing;
    if (demandsOf(schema).length === 0)
      return isInClass || 'x-ref' in schema ? noProperties : anything;
    const known = this.#known.get(schema);
    if (known) return known;
    if (++this.#depth > MAX_DEPTH) throw tooComplex();
    // A schema may contain itself.
    this.#known.set(schema, (value) => shape(value));
    const shape = this.#build(schema, isInClass);
    this.#known.set(schema, shape);
    this.#depth--;
    return shape;
  }

  #build(schema: JsonSchema, isInClass: boolean): Shape {
    const demands = demandsOf(schema);
    const composing = demands.find((key) => COMPOSING.includes(key));
    if (!composing) {
      const shape = this.#flat(schema, isInClass);
      const unknown = unknownKeywordOf(schema);
      return unknown ? this.#ajv.after(shape, schema, unknown) : shape;
    }
    const branches = demands.length === 1 && this.#plainBranches(schema);
    if (branches) return unionShape(branches.map((branch) => this.compile(branch, isInClass)));

    // Merged schemas say which properties there are, but are looser than their parts.
    const budget = { steps: 20_000 };
    const flats = [...alternativesOf(schema, this.document, budget)];
    if (budget.steps <= 0) throw tooComplex();
    const shapes = flats.map((flat) => this.#flat(flat, isInClass));
    return unionShape(shapes.map((shape) => this.#ajv.after(shape, schema, composing)));
  }

  /** The schemas of which a value must fit one, if that is all that the schema says. */
  #plainBranches(schema: JsonSchema): unknown[] | undefined {
    if (schema.anyOf) return listOf(schema.anyOf);
    if (schema.oneOf)
      return areDisjoint(listOf(schema.oneOf), this.document) ? listOf(schema.oneOf) : undefined;
    const parts = partsOf(schema, this.document);
    return parts.length === 1 ? parts : undefined;
  }

  #flat(schema: JsonSchema, isInClass: boolean): Shape {
    const types = ownTypes(schema);
    const shape = types
      ? unionShape(types.map((type) => this.#ofType(type, schema, isInClass)))
      : this.#untyped(schema, isInClass);
    return withValues(shape, allowedBy(schema), forbiddenBy(schema.not));
  }

  #untyped(schema: JsonSchema, isInClass: boolean): Shape {
    const implied = impliedType(schema);
    if (implied) return this.#ofType(implied, schema, isInClass);
    const scalar = unionShape(SCALARS.map((type) => this.#ofType(type, schema, isInClass)));
    // Ajv holds a value to a constant that is an object.
    const other = isInClass && !schema.enum && !schema.const ? noProperties : anything;
    return (given) => {
      const value = wireForm(given);
      const isScalar = typeof value !== 'object' || value === null || isDate(value);
      return isScalar ? scalar(value) : other(value);
    };
  }

  #ofType(type: string, schema: JsonSchema, isInClass: boolean): Shape {
    if (type === 'string') return stringShape(schema);
    if (type === 'number' || type === 'integer') return numberShape(schema, type);
    if (type === 'boolean') return booleanShape;
    if (type === 'null') return nullShape;
    if (type === 'object') return this.#object(schema, isInClass);
    if (type !== 'array') throw new Error(`its result has the unknown type "${type}".`);
    const { first, rest } = itemsOf(schema);
    const shapes = first.map((item) => this.compile(item, isInClass));
    return arrayShape(schema, shapes, this.compile(rest, isInClass));
  }

  #object(schema: JsonSchema, isInherited: boolean): Shape {
    const type = schema[CLASS] as RpcClass | undefined;
    const isInClass = isInherited || type !== undefined;
    const ofClass = type ? membersOf(type, { isResult: true }) : [];
    const listed = isRecord(schema.properties) ? schema.properties : {};
    const members = propertiesOf(schema).map(([name, member]) => ({
      name,
      property: ofClass.find((each) => each.name === name)?.property ?? name,
      required: listOf(schema.required).includes(name),
      // A name that is only required has no declared type.
      shape: this.compile(
        Object.hasOwn(listed, name) ? member : schema.additionalProperties || undefined,
        isInClass,
      ),
    }));
    const otherShape = this.#others(schema, isInClass);
    const shape = objectShape({ members, type, otherShape });
    const isDeclaredEmpty = schema.additionalProperties === false || (schema.properties && !type);
    if (members.length > 0 || otherShape || isDeclaredEmpty) return shape;
    // Sending `{}` in its place would lose it all in silence.
    return (value) => {
      const shaped = shape(value);
      return shaped instanceof Misfit ? shaped : noProperties(value);
    };
  }

  #others(schema: JsonSchema, isInClass: boolean): ObjectPlan['otherShape'] {
    const { additionalProperties: additional, patternProperties = {} } = schema;
    const other = additional ? this.compile(additional, isInClass) : undefined;
    const patterns = Object.entries(patternProperties as JsonSchema).map(
      ([pattern, member]) => [new RegExp(pattern, 'u'), this.compile(member, isInClass)] as const,
    );
    if (!other && patterns.length === 0) return undefined;
    return (key) => patterns.find(([pattern]) => pattern.test(key))?.[1] ?? other;
  }
}

function withValues(shape: Shape, allowed?: unknown[], forbidden?: unknown[]): Shape {
  if (!allowed && !forbidden) return shape;
  return (value) => {
    const shaped = shape(value);
    if (shaped instanceof Misfit) return shaped;
    const sent = comparable(shaped);
    if (allowed && !allowed.includes(sent)) return new Misfit('must be one of its listed values');
    return forbidden?.includes(sent) ? new Misfit('has a value that is ruled out') : shaped;
  };
}

function comparable(value: unknown): unknown {
  if (typeof value === 'bigint') return Number(value);
  return typeof value === 'object' && isDate(value) ? value.toISOString() : value;
}

function tooComplex(): Error {
  return new Error('its result is composed of too many schemas for "strictResults". Simplify it.');
}
