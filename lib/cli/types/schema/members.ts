import type TS from 'typescript';
import { isApiProperty, type Mark, type Marks } from './decorators.js';
import { alternativesOf, hasUndefined, isBuiltIn, isFunction } from './inspect.js';
import { isKindOf, isUndefined, lineageOf, notesOf } from './inspect.js';
import { InexpressibleType, under, type Compiler, type Place, type Schema } from './place.js';

/** The options of `@ApiProperty` that add to what a type says. */
const API_NOTES = ['title', 'description', 'example', 'deprecated', 'format'];

/** One property of an object on the wire. */
export interface Member {
  readonly symbol: TS.Symbol;
  readonly name: string;
  readonly type: TS.Type;
  readonly isOptional: boolean;
  readonly notes: Schema;
  /** Its `@ApiProperty`, in a result. */
  readonly documented?: Mark | undefined;
}

/** Lists the properties that an object type has on the wire. */
export class MemberReader {
  constructor(
    private readonly compiler: Compiler,
    private readonly marks: Marks,
  ) {}

  /** In the order of their declarations. */
  read(type: TS.Type, place: Place): Member[] {
    const { ts } = this.compiler;
    const lineage = lineageOf(this.compiler, type);
    const classes = lineage.filter((each) => (each.getSymbol()?.flags ?? 0) & ts.SymbolFlags.Class);
    const isError = isKindOf(this.compiler, type, 'Error');
    return type.getProperties().flatMap((symbol) => {
      // What an Error inherits is not enumerable.
      if (!this.#isPublic(symbol) || (isError && isBuiltIn(this.compiler, symbol))) return [];
      const member =
        classes.length > 0 && place.isResult
          ? this.#serialized(symbol, lineage, under(place, symbol.name))
          : this.#declared(symbol, classes.length > 0, place);
      return member && !(place.isResult && this.#isNeverSent(member.type)) ? [member] : [];
    });
  }

  #declared(symbol: TS.Symbol, isOfClass: boolean, place: Place): Member | undefined {
    if (isOfClass && this.#isOnPrototype(symbol)) return undefined;
    if (place.isResult && this.#isHiddenByItsClass(symbol)) return undefined;
    const type = this.compiler.checker.getTypeOfSymbol(symbol);
    return isOfClass && isFunction(type) ? undefined : this.#member(symbol, type, place);
  }

  /** A class's property, as class-transformer writes it. */
  #serialized(symbol: TS.Symbol, lineage: TS.Type[], place: Place): Member | undefined {
    const marks = lineage.flatMap((each) => this.marks.of(each.getProperty(symbol.name)));
    const exposed = this.#outgoing(marks, 'Expose');
    if (this.#outgoing(marks, 'Exclude')) return undefined;
    // A class's own `@Exclude()` is not inherited.
    const excludesAll = this.#outgoing(this.marks.of(lineage[0]?.getSymbol()), 'Exclude');
    if (!exposed && (excludesAll || this.#isOnPrototype(symbol))) return undefined;

    let type = this.compiler.checker.getTypeOfSymbol(symbol);
    if (symbol.flags & this.compiler.ts.SymbolFlags.Method)
      type = type.getCallSignatures()[0]?.getReturnType() ?? type;
    const transform = this.#outgoing(marks, 'Transform');
    if (transform) type = this.#transformed(transform, place);

    const member = this.#member(symbol, type, place);
    const documented = marks.find(isApiProperty);
    for (const keyword of API_NOTES) {
      const value = documented && this.marks.constant(documented, keyword);
      if (value !== undefined) member.notes[keyword] = value;
    }
    const isConditional = ['groups', 'since', 'until'].some(
      (option) => exposed && this.marks.option(exposed, option),
    );
    return {
      ...member,
      name: this.#exposedName(exposed, place) ?? member.name,
      isOptional: member.isOptional || isConditional,
      documented,
    };
  }

  #member(symbol: TS.Symbol, type: TS.Type, { isResult }: Place): Member {
    const { ts } = this.compiler;
    const isOptional =
      Boolean(symbol.flags & ts.SymbolFlags.Optional) ||
      hasUndefined(this.compiler, type) ||
      (isResult && Boolean(type.flags & ts.TypeFlags.Unknown));
    return { symbol, name: symbol.name, type, isOptional, notes: notesOf(this.compiler, symbol) };
  }

  /** A property of `Partial<Entity>`, `Omit` or a spread still leads to its declaration. */
  #isHiddenByItsClass(symbol: TS.Symbol): boolean {
    const { ts, checker } = this.compiler;
    const marks = this.marks.of(symbol);
    if (this.#outgoing(marks, 'Exclude')) return true;
    const owner = symbol.declarations?.[0]?.parent;
    if (!owner || !ts.isClassDeclaration(owner) || !owner.name) return false;
    const ofClass = this.marks.of(checker.getSymbolAtLocation(owner.name));
    return this.#outgoing(ofClass, 'Exclude') !== undefined && !this.#outgoing(marks, 'Expose');
  }

  #outgoing(marks: readonly Mark[], name: string): Mark | undefined {
    return marks.find((mark) => mark.name === name && !this.marks.constant(mark, 'toClassOnly'));
  }

  #exposedName(exposed: Mark | undefined, place: Place): string | undefined {
    if (!exposed || !this.marks.option(exposed, 'name')) return undefined;
    const name = this.marks.constant(exposed, 'name');
    if (typeof name === 'string') return name;
    throw new InexpressibleType(place, 'has an @Expose() whose name is computed', 'Use a constant');
  }

  #transformed({ args: [callback] }: Mark, place: Place): TS.Type {
    const { ts, checker } = this.compiler;
    const signature = callback && checker.getTypeAtLocation(callback).getCallSignatures()[0];
    const type = signature?.getReturnType();
    if (type && !(type.flags & ts.TypeFlags.Any)) return type;
    throw new InexpressibleType(
      place,
      'comes from a @Transform() that returns `any`',
      'Give its function a return type, or add `{ toClassOnly: true }`',
    );
  }

  #isPublic(symbol: TS.Symbol): boolean {
    const { ts } = this.compiler;
    // So the checker names a symbol key and a #private field.
    if (/^__[@#]/.test(String(symbol.escapedName))) return false;
    const declaration = symbol.valueDeclaration;
    const modifiers = declaration ? ts.getCombinedModifierFlags(declaration) : 0;
    return !(modifiers & ts.ModifierFlags.NonPublicAccessibilityModifier);
  }

  #isOnPrototype(symbol: TS.Symbol): boolean {
    const { ts } = this.compiler;
    return (symbol.declarations ?? []).some(
      (each) =>
        (ts.isAccessor(each) || ts.isMethodDeclaration(each)) && ts.isClassLike(each.parent),
    );
  }

  #isNeverSent(type: TS.Type): boolean {
    if (type.flags & this.compiler.ts.TypeFlags.Never) return true;
    return alternativesOf(type).every(
      (each) => isUndefined(this.compiler, each) || isFunction(each),
    );
  }
}
