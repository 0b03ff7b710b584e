import type TS from 'typescript';
import type { RpcSignature, RpcSignatureParameter } from '../../protocol/types.js';
import { shown } from '../app/files.js';
import type { FoundMethod } from './controllers.js';
import type { DecoratorReader } from './decorators.js';
import type { ExportFinder } from './exports.js';
import { referencesIn } from './references.js';
import { InexpressibleType, SchemaWriter } from './schema/index.js';

/** The decorators whose parameters are filled from a call's params. */
const TAKERS = ['RpcParam', 'RpcParams', 'Body', 'Query', 'Param'];

/** No path inside the type is named. */
const WHOLE = { isResult: false, path: [] };

type Taken = Pick<RpcSignatureParameter, 'schema' | 'isObject' | 'optional'>;

/** Reads methods' signatures. What cannot be expressed is left out, and listed in `problems`. */
export class SignatureReader {
  readonly problems: string[] = [];
  readonly writer: SchemaWriter;
  readonly #checker: TS.TypeChecker;

  constructor(
    private readonly ts: typeof TS,
    program: TS.Program,
    private readonly decorators: DecoratorReader,
    private readonly exports: Pick<ExportFinder, 'find'>,
  ) {
    this.writer = new SchemaWriter(ts, program);
    this.#checker = program.getTypeChecker();
  }

  /** The signature of a method of the class `owner`. */
  read(owner: string, method: FoundMethod): RpcSignature {
    const { symbol, declaration, decorator } = method;
    const where = `${owner}.${symbol.name}`;
    const written = this.#checker.getSignatureFromDeclaration(declaration) as TS.Signature;
    const signature = this.#signatureOf(method, written);
    const isDescribed = this.decorators.hasOption(decorator, 'params');
    const parameters = written.parameters.map((parameter, index) => {
      const typed = isDescribed ? undefined : signature.parameters[index];
      return this.#parameter(parameter, typed, where, index);
    });

    let result: object | undefined;
    if (!this.decorators.hasOption(decorator, 'result') && !this.#writesResponse(declaration)) {
      const isSubscription = decorator.name === 'RpcSubscription';
      result = this.#attempt(`${where}, result`, declaration.name, () =>
        this.#importable(
          this.writer.result(signature.getReturnType(), declaration, isSubscription),
        ),
      );
    }
    const tag = symbol.getJsDocTags(this.#checker).find(({ name }) => name === 'deprecated');
    return {
      parameters,
      result,
      description: this.#text(symbol.getDocumentationComment(this.#checker)),
      deprecated: tag && (this.#text(tag.text) ?? true),
    };
  }

  /** The signature with its type arguments. Overloads hide the one that a call reaches. */
  #signatureOf({ type }: FoundMethod, written: TS.Signature): TS.Signature {
    const all = type.getNonNullableType().getCallSignatures();
    const own = all.find((each) => each.declaration === written.declaration);
    if (own) return own;
    // The interface that a mixin returns.
    const [sole, second] = all;
    const fits = !second && sole?.parameters.length === written.parameters.length;
    return fits && sole.declaration?.parent !== written.declaration?.parent ? sole : written;
  }

  #writesResponse({ parameters }: TS.MethodDeclaration): boolean {
    return parameters.some((parameter) => {
      const use = this.decorators.find(parameter, 'Res', 'Response');
      return use && !this.decorators.hasOption(use, 'passthrough');
    });
  }

  #parameter(
    symbol: TS.Symbol,
    /** What has its type. None where the option `params` describes it. */
    typed: TS.Symbol | undefined,
    where: string,
    index: number,
  ): RpcSignatureParameter {
    const node = symbol.valueDeclaration as TS.ParameterDeclaration;
    const name = this.ts.isIdentifier(node.name) ? node.name.text : undefined;
    const label = `${where}, parameter ${name === undefined ? index + 1 : `"${name}"`}`;
    let taken: Taken | undefined;
    if (typed && this.#goesByItsType(node))
      taken = this.#attempt(label, node, () => this.#taken(typed, node));
    const isOptional = node.questionToken ?? node.initializer ?? taken?.optional;
    return {
      name,
      schema: taken?.schema,
      optional: isOptional ? true : undefined,
      rest: node.dotDotDotToken ? true : undefined,
      isObject: taken?.isObject ? true : undefined,
      description: this.#text(symbol.getDocumentationComment(this.#checker))?.replace(/^- /, ''),
    };
  }

  #goesByItsType(node: TS.ParameterDeclaration): boolean {
    const { decorators } = this;
    if (!decorators.isDecorated(node)) return true;
    const use = decorators.find(node, ...TAKERS);
    if (!use) return false;
    return !decorators.hasOption(use, 'type') && !decorators.hasOption(use, 'schema');
  }

  #taken(symbol: TS.Symbol, node: TS.ParameterDeclaration): Taken {
    const declared = this.#checker.getTypeOfSymbol(symbol);
    const type = node.dotDotDotToken ? this.#itemOf(declared) : declared;
    const { schema, isObject, takesUndefined } = this.writer.parameter(type, node);
    const taken = { isObject, optional: takesUndefined && !node.dotDotDotToken };
    if (this.#isRecordedClass(schema, node)) return taken;
    return { ...taken, schema: this.#importable(schema) };
  }

  #itemOf(list: TS.Type): TS.Type {
    if (list.flags & this.ts.TypeFlags.Any) return list;
    const item = list.getNumberIndexType();
    if (item && !this.#checker.isTupleType(list)) return item;
    throw new InexpressibleType(
      WHOLE,
      'of a rest parameter is no array of one type',
      'Write a parameter for each position',
    );
  }

  /** A class that cannot be imported is still known where the compiler's metadata names it. */
  #isRecordedClass(schema: object, { type }: TS.ParameterDeclaration): boolean {
    const { 'x-class': key } = schema as { 'x-class'?: string };
    const declaration = key === undefined ? undefined : this.writer.classes.get(key);
    if (!declaration || this.exports.find(declaration)) return false;
    if (!type || !this.ts.isTypeReferenceNode(type)) return false;
    return this.#checker.getSymbolAtLocation(type.typeName)?.valueDeclaration === declaration;
  }

  #importable(schema: object): object {
    for (const key of referencesIn(schema, this.writer.definitions).classes) {
      const declaration = this.writer.classes.get(key) as TS.ClassDeclaration;
      if (this.exports.find(declaration)) continue;
      throw new InexpressibleType(
        WHOLE,
        `needs the class ${declaration.name?.text ?? key} (${placeOf(declaration)}), which cannot be imported`,
        'Export it, from a file that starts no app',
      );
    }
    return schema;
  }

  #attempt<T>(label: string, node: TS.Node, read: () => T): T | undefined {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof InexpressibleType)) throw error;
      this.problems.push(`${placeOf(node)}: ${label}: ${error.message}`);
      return undefined;
    }
  }

  #text(parts: TS.SymbolDisplayPart[] | undefined): string | undefined {
    return this.ts.displayPartsToString(parts).replaceAll('\r\n', '\n').trim() || undefined;
  }
}

/** The file and line of a node, as a message shows them. */
export function placeOf(node: TS.Node): string {
  const file = node.getSourceFile();
  return `${shown(file.fileName)}:${file.getLineAndCharacterOfPosition(node.getStart()).line + 1}`;
}
