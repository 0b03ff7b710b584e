// ts-json-schema-generator reads syntax nodes, with a TypeScript of its own. An inferred result has
// no node, and the app's own compiler must decide what a type means, so this reads checker types.
import type TS from 'typescript';
import { Converter } from './converter.js';
import { Definitions } from './definitions.js';
import { alternativesOf, hasUndefined, isKindOf, isList, withoutReadonly } from './inspect.js';
import { InexpressibleType, type Compiler } from './place.js';
import { anyOf } from './unions.js';
import { deliveredBy } from './unwrap.js';

export { InexpressibleType } from './place.js';

/** What a parameter's type takes. */
export interface ParameterSchema {
  schema: object;
  /** Less `null` and `undefined`, it is an object type, and no array or Date. */
  isObject: boolean;
  takesUndefined: boolean;
}

/**
 * Writes the types of one program as schemas, in the layout of `RpcTypes`. The program must have
 * `strictNullChecks`. A call that throws `InexpressibleType` adds no definition and no class.
 */
export class SchemaWriter {
  /** The named types behind `$ref`. */
  readonly definitions: Record<string, object>;
  /** The classes behind `x-class`, by their keys. */
  readonly classes: Map<string, TS.ClassDeclaration>;
  readonly #compiler: Compiler;
  readonly #named = new Definitions();
  readonly #converter: Converter;

  constructor(ts: typeof TS, program: TS.Program) {
    this.#compiler = { ts, program, checker: program.getTypeChecker() };
    this.#converter = new Converter(this.#compiler, this.#named);
    this.definitions = this.#named.schemas;
    this.classes = this.#named.classes;
  }

  /** The schema of what a caller may send for a parameter. */
  parameter(type: TS.Type, _at?: TS.Node): ParameterSchema {
    const { ts, checker } = this.#compiler;
    const place = { isResult: false, path: [] };
    const schema = this.#named.transaction(() => this.#converter.convert(type, place));
    if (type.flags & ts.TypeFlags.Unknown) return { schema, isObject: false, takesUndefined: true };
    const known = checker.getBaseConstraintOfType(type) ?? type;
    const values = alternativesOf(checker.getNonNullableType(known));
    return {
      schema,
      isObject: values.every((each) => this.#isObject(each)),
      takesUndefined: hasUndefined(this.#compiler, known),
    };
  }

  /** The schema of a method's result on the wire, or of each event of a subscription. */
  result(type: TS.Type, _at: TS.Node | undefined, isSubscription: boolean): object {
    const place = { isResult: true, path: [] };
    const types = deliveredBy(this.#compiler, type, isSubscription);
    // Content may be anything, which would let the other branch out unchecked.
    const branches = types.flatMap((each) => alternativesOf(each));
    if (branches.length > 1 && branches.some((each) => each.getSymbol()?.name === 'McpContent')) {
      const remedy = 'Return mcpContent() from every branch, or from none';
      throw new InexpressibleType(place, 'is mcpContent() in only some branches', remedy);
    }
    return this.#named.transaction(() =>
      anyOf(types.map((each) => this.#converter.item(each, place))),
    );
  }

  #isObject(given: TS.Type): boolean {
    const type = withoutReadonly(this.#compiler, given);
    const { Object, NonPrimitive } = this.#compiler.ts.TypeFlags;
    if (type.isIntersection()) return type.types.every((each) => this.#isObject(each));
    if (!(type.flags & (Object | NonPrimitive))) return false;
    return !isList(this.#compiler, type) && !isKindOf(this.#compiler, type, 'Date');
  }
}
