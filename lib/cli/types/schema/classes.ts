import type TS from 'typescript';
import { isRule, type Marks } from './decorators.js';
import { alternativesOf, isBuiltIn, isKindOf, isList } from './inspect.js';
import { lineageOf, methodOf, notesOf } from './inspect.js';
import type { Member, MemberReader } from './members.js';
import { InexpressibleType, type Compiler, type Place } from './place.js';

/** Tells which classes describe themselves to the running app. */
export class ClassJudge {
  constructor(
    private readonly compiler: Compiler,
    private readonly marks: Marks,
    private readonly members: MemberReader,
  ) {}

  /** The class of an instance type, if its own rules, schema or decorators are to describe it. */
  selfDescribing(type: TS.Type, place: Place): TS.ClassDeclaration | undefined {
    const { ts } = this.compiler;
    const symbol = type.getSymbol();
    const declaration = symbol?.declarations?.find(ts.isClassLike);
    if (!symbol || !declaration) return undefined;
    if (!this.#hasSchema(symbol) && !this.#hasDecorators(type, declaration, place))
      return undefined;
    if (ts.isClassDeclaration(declaration)) return declaration;
    throw new InexpressibleType(
      place,
      'is a class expression, whose rules cannot be imported',
      'Declare and export a class that extends it',
    );
  }

  /** The class of an instance type with properties from a declaration file, which shows no rules. */
  withHiddenRules(type: TS.Type): TS.ClassDeclaration | undefined {
    const { ts } = this.compiler;
    const declaration = type.getSymbol()?.declarations?.find(ts.isClassDeclaration);
    if (!declaration) return undefined;
    const isCompiled = (node: TS.Node): boolean =>
      node.getSourceFile().isDeclarationFile && ts.isClassDeclaration(node.parent);
    const mayHaveRules = lineageOf(this.compiler, type)
      .flatMap((each) => each.getProperties())
      .filter((property) => !isBuiltIn(this.compiler, property))
      .some((property) => property.declarations?.some(isCompiled));
    return mayHaveRules ? declaration : undefined;
  }

  #hasSchema(symbol: TS.Symbol): boolean {
    const { checker } = this.compiler;
    const schema = checker.getTypeOfSymbol(symbol).getProperty('schema');
    return Boolean(schema && checker.getTypeOfSymbol(schema).getProperty('~standard'));
  }

  #hasDecorators(type: TS.Type, declaration: TS.ClassLikeDeclaration, place: Place): boolean {
    if (!place.isResult) return this.#hasRules(type);
    // The running app sees neither type arguments nor what `toJSON` returns.
    if (declaration.typeParameters || methodOf(this.compiler, type, 'toJSON')) return false;
    if (this.#hasRules(type)) return true;
    const members = this.members.read(type, place);
    return members.length > 0 && members.every((member) => this.#isFullyDocumented(member));
  }

  /** `PartialType` and its kind return mapped types, whose properties keep their declarations. */
  #hasRules(type: TS.Type): boolean {
    return lineageOf(this.compiler, type)
      .flatMap((each) => each.getProperties())
      .some((property) => this.marks.of(property).some(isRule));
  }

  /** Whether its `@ApiProperty` says all that its type and its comment say. */
  #isFullyDocumented({ symbol, type, isOptional, documented }: Member): boolean {
    if (!documented) return false;
    const { ts, checker, program } = this.compiler;
    const has = (option: string): boolean => this.marks.option(documented, option) !== undefined;
    const saysOptional =
      documented.name === 'ApiPropertyOptional' ||
      this.marks.constant(documented, 'required') === false;
    const isNullable = alternativesOf(type).some(({ flags }) => flags & ts.TypeFlags.Null);
    if ((isOptional && !saysOptional) || (isNullable && !has('nullable'))) return false;
    if (!Object.keys(notesOf(this.compiler, symbol)).every(has)) return false;

    const value = checker.getNonNullableType(type);
    const isArray = checker.isArrayType(value);
    const item = (isArray ? value.getNumberIndexType() : undefined) ?? value;
    const given = this.marks.option(documented, 'type');
    const said = given?.getConstructSignatures().length ? given : returnOf(given);
    const saysArray = has('isArray') || (said !== undefined && isList(this.compiler, said));
    if (isArray !== saysArray) return false;
    if (['enum', 'oneOf', 'anyOf', 'allOf'].some(has)) return true;
    if (!this.#isPlain(item)) return false;
    if (given) return true;
    const hasMetadata = program.getCompilerOptions().emitDecoratorMetadata === true;
    const isAnnotated = symbol.declarations?.some((each) => (each as TS.PropertyDeclaration).type);
    return hasMetadata && Boolean(isAnnotated) && !isArray && !isNullable;
  }

  /** Whether a constructor alone says all of it. */
  #isPlain(type: TS.Type): boolean {
    const { String, Number, Boolean, BigInt } = this.compiler.ts.TypeFlags;
    return (
      (type.flags & (String | Number | Boolean | BigInt)) !== 0 ||
      isKindOf(this.compiler, type, 'Date')
    );
  }
}

function returnOf(type: TS.Type | undefined): TS.Type | undefined {
  return type?.getCallSignatures()[0]?.getReturnType() ?? type;
}
