import type TS from 'typescript';
import { alternativesOf, contentsOf, hasUndefined } from './inspect.js';
import type { Member } from './members.js';
import { InexpressibleType, under } from './place.js';
import type { Compiler, Convert, Place, Schema } from './place.js';
import { isAnyText, patternOf, scalarSchema } from './scalars.js';
import { anyOf } from './unions.js';

/** Writes the schemas of arrays, tuples, objects, Maps and Sets. */
export class Containers {
  constructor(
    private readonly compiler: Compiler,
    private readonly convert: Convert,
  ) {}

  /** A value that cannot be left out: in a result, `undefined` is written as `null` there. */
  item(type: TS.Type, place: Place): Schema {
    const schema = this.convert(type, place);
    const isNullable = place.isResult && hasUndefined(this.compiler, type);
    return isNullable ? anyOf([schema, { type: 'null' }]) : schema;
  }

  /** An array or a Set, by the type of its items. */
  array(type: TS.Type, place: Place): Schema {
    const items = this.item(type, under(place, '*'));
    return items.not ? { type: 'array', items: {}, maxItems: 0 } : { type: 'array', items };
  }

  /** A tuple, with its optional and rest elements. */
  tuple(type: TS.TupleTypeReference, place: Place): Schema {
    const { ts, checker } = this.compiler;
    const { elementFlags, minLength, fixedLength } = type.target;
    if (elementFlags.length > fixedLength + 1) {
      throw new InexpressibleType(
        place,
        'is a tuple with elements after its rest, which JSON Schema cannot describe',
        'Move the rest to the end',
      );
    }
    const types = checker.getTypeArguments(type).slice(0, elementFlags.length);
    const items = types.map((each, index) => this.item(each, under(place, String(index))));
    const hasRest = elementFlags.some((flags) => flags & ts.ElementFlags.Variable);
    const rest = hasRest ? items.pop() : undefined;
    if (items.length === 0)
      return rest ? { type: 'array', items: rest } : { type: 'array', items: {}, maxItems: 0 };
    const end = rest ? { additionalItems: rest } : { maxItems: items.length };
    return { type: 'array', items, minItems: minLength, ...end };
  }

  /** A Map, which a result has as an object. */
  map(type: TS.Type, place: Place): Schema {
    const [value, key] = contentsOf(this.compiler, type) as [TS.Type, TS.Type];
    if (!alternativesOf(key).every((each) => scalarSchema(this.compiler, each, place))) {
      throw new InexpressibleType(
        place,
        'is a Map whose keys cannot be those of an object',
        'Use strings or numbers as keys, or return its entries',
      );
    }
    return { type: 'object', additionalProperties: this.convert(value, under(place, '*')) };
  }

  /** An object, by its members and its index signatures. */
  object(type: TS.Type, members: readonly Member[], place: Place): Schema {
    const properties = members.map(({ name, type: memberType, notes }) => {
      // Not a copy: a reference gets its final name later.
      const schema = Object.assign(this.convert(memberType, under(place, name)), notes);
      return [name, schema] as const;
    });
    const required = members.filter(({ isOptional }) => !isOptional).map(({ name }) => name);
    return {
      type: 'object',
      properties: Object.fromEntries(properties),
      ...(required.length > 0 ? { required } : {}),
      ...this.#indexed(type, members, under(place, '*')),
    };
  }

  #indexed(type: TS.Type, members: readonly Member[], place: Place): Schema {
    const { ts, checker } = this.compiler;
    const indexes = checker
      .getIndexInfosOfType(type)
      .filter(({ keyType }) => !(keyType.flags & ts.TypeFlags.ESSymbolLike));
    const keywords: Schema = {};
    const byPattern: Schema = {};
    for (const index of indexes) {
      const schema = this.convert(index.type, place);
      const pattern = patternOf(this.compiler, index.keyType, place);
      if (isAnyText(this.compiler, index.keyType, place)) keywords.additionalProperties = schema;
      else if (indexes.length > 1 || members.length > 0) byPattern[pattern] = schema;
      else return { additionalProperties: schema, propertyNames: { type: 'string', pattern } };
    }
    if (Object.keys(byPattern).length > 0) keywords.patternProperties = byPattern;
    return keywords;
  }
}
