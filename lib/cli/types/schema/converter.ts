import type TS from 'typescript';
import { ClassJudge } from './classes.js';
import { Containers } from './containers.js';
import { Marks } from './decorators.js';
import type { Definitions } from './definitions.js';
import { alternativesOf, contentsOf, isKindOf, isList, isUndefined } from './inspect.js';
import { lineageOf, methodOf, notesOf, withoutReadonly } from './inspect.js';
import { MemberReader } from './members.js';
import { declaredBy, definitionName, plainName } from './names.js';
import type { Compiler, Place, Schema } from './place.js';
import { openGeneric, refuseNonData, refuseOpaque } from './refusals.js';
import { scalarSchema } from './scalars.js';
import { anyOf, nothing } from './unions.js';

/** Sorts a type by its kind, and has the schema of that kind written. */
export class Converter {
  readonly #members: MemberReader;
  readonly #classes: ClassJudge;
  readonly #containers: Containers;

  constructor(
    private readonly compiler: Compiler,
    private readonly definitions: Definitions,
  ) {
    const marks = new Marks(compiler);
    this.#members = new MemberReader(compiler, marks);
    this.#classes = new ClassJudge(compiler, marks, this.#members);
    this.#containers = new Containers(compiler, (type, place) => this.convert(type, place));
  }

  /** As `convert`, but in a result `undefined` is `null`. */
  item(type: TS.Type, place: Place): Schema {
    return this.#containers.item(type, place);
  }

  /** The schema of a type's values other than `undefined`. The caller may add to it. */
  convert(given: TS.Type, place: Place): Schema {
    const { compiler } = this;
    const type = withoutReadonly(compiler, given);
    const { TypeFlags } = compiler.ts;
    refuseNonData(compiler, type, place);
    if (type.flags & TypeFlags.Unknown) return {};
    if (type.flags & TypeFlags.Never || isUndefined(compiler, type)) return nothing();
    if (type.flags & TypeFlags.NonPrimitive) return { type: 'object', additionalProperties: {} };
    const scalar = scalarSchema(compiler, type, place);
    if (scalar) return scalar;
    if (type.isUnion()) return this.#defined(type, place, () => this.#union(type, place));
    if (!(type.flags & TypeFlags.StructuredType)) return this.#constraint(type, place);
    if (isKindOf(compiler, type, 'Date'))
      return { type: 'string', format: 'date-time', 'x-date': true };
    const declaration = this.#classes.selfDescribing(type, place);
    if (declaration)
      return this.definitions.referToClass(declaration, plainName(compiler, type.symbol));
    const schema = this.#defined(type, place, () => this.#object(type, place));
    const compiled = place.isResult ? undefined : this.#classes.withHiddenRules(type);
    if (!compiled) return schema;
    // Only the running app can tell whether the class has rules, so it gets both.
    const key = `${plainName(compiler, type.symbol)}_Class`;
    return Object.assign(schema, this.definitions.referToClass(compiled, key));
  }

  #defined(type: TS.Type, place: Place, build: () => Schema): Schema {
    const { compiler } = this;
    return this.definitions.define(type, place, definitionName(compiler, type), () =>
      Object.assign(build(), notesOf(compiler, declaredBy(compiler, type))),
    );
  }

  #constraint(type: TS.Type, place: Place): Schema {
    const { ts, checker } = this.compiler;
    const constraint = checker.getBaseConstraintOfType(type);
    if (!constraint || constraint === type || constraint.flags & ts.TypeFlags.Unknown)
      throw openGeneric(this.compiler, type, place);
    return this.convert(constraint, place);
  }

  #union(type: TS.UnionType, place: Place): Schema {
    const { ts, checker } = this.compiler;
    const empty = type.types.filter(
      (each) => each.flags & ts.TypeFlags.Null || isUndefined(this.compiler, each),
    );
    // `Role | undefined` lists the members of Role, and this finds its name again.
    const rest = empty.length > 0 ? checker.getNonNullableType(type) : type;
    const isNamed = rest !== type && rest.isUnion() && declaredBy(this.compiler, rest);
    const branches = isNamed ? [rest, ...empty] : type.types;
    return anyOf(branches.map((each) => this.convert(each, place)));
  }

  #object(type: TS.Type, place: Place): Schema {
    const toJson = place.isResult ? methodOf(this.compiler, type, 'toJSON') : undefined;
    const written = toJson?.getReturnType() ?? type;
    if (written === type) return this.#structure(type, place);
    return this.item(written, { ...place, path: [...place.path, 'toJSON()'] });
  }

  #structure(type: TS.Type, place: Place): Schema {
    const { compiler } = this;
    const { checker } = compiler;
    const tuple = lineageOf(compiler, type).find((each) => checker.isTupleType(each));
    if (tuple) return this.#containers.tuple(tuple as TS.TupleTypeReference, place);
    if (isList(compiler, type))
      return this.#containers.array(type.getNumberIndexType() as TS.Type, place);
    if (place.isResult && isKindOf(compiler, type, 'Set', 'ReadonlySet'))
      return this.#containers.array(contentsOf(compiler, type)[0] as TS.Type, place);
    if (place.isResult && isKindOf(compiler, type, 'Map', 'ReadonlyMap'))
      return this.#containers.map(type, place);
    refuseOpaque(compiler, type, place);
    if (this.#isOpen(type)) throw openGeneric(compiler, type, place);
    return this.#containers.object(type, this.#members.read(type, place), place);
  }

  /** `Partial<T>` and `T & Base` would pass for objects without the properties of `T`. */
  #isOpen(type: TS.Type): boolean {
    const { ts, checker } = this.compiler;
    const isBare = (part: TS.Type): boolean =>
      part.isTypeParameter() && !checker.getBaseConstraintOfType(part);
    if (type.isIntersection()) return type.types.some((part) => isBare(part) || this.#isOpen(part));
    const isMapped = ((type as Partial<TS.ObjectType>).objectFlags ?? 0) & ts.ObjectFlags.Mapped;
    return (
      Boolean(isMapped) && (type.aliasTypeArguments ?? []).flatMap(alternativesOf).some(isBare)
    );
  }
}
