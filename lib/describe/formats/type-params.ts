import { alternativesOf, listOf } from '../../schema/compose.js';
import type { ContentDescriptor, OpenRpcDocument, OpenRpcMethod } from '../openrpc-types.js';
import type { TypeWriter } from './type-writer.js';

/** The words that cannot name a parameter in a module. */
const RESERVED = new Set(
  `arguments await break case catch class const continue debugger default delete do else enum eval
   export extends false finally for function if implements import in instanceof interface let new
   null package private protected public return static super switch this throw true try typeof var
   void while with yield`.split(/\s+/),
);

/** Params beyond these lists are passed by name. */
const MAX_LISTS = 4;

/** Writes what a client may send to a method. */
export class ParamsWriter {
  constructor(
    private readonly document: OpenRpcDocument,
    private readonly writer: TypeWriter,
  ) {}

  /** The whole params, as a member or a parameter named `params`. */
  whole(method: OpenRpcMethod): string {
    const { params, paramStructure, 'x-params': open } = method;
    const isRequired = params.some(({ required }) => required) || this.#demandsParams(open);
    const head = isRequired ? 'params' : 'params?';
    const openType = open && this.writer.write(open).replace(/^unknown$/, 'object');
    if (openType && params.length === 0) return `${head}: ${openType}`;
    const forms: string[] = [];
    if (paramStructure !== 'by-position')
      forms.push(openType ? `(${this.#byName(method)} & (${openType}))` : this.#byName(method));
    if (paramStructure !== 'by-name' && !this.#demandsParams(open))
      forms.push(this.#byPosition(params));
    return `${head}: ${forms.join(' | ')}`;
  }

  /** The parameter lists of a service's method. There, a sole object or array is the whole params. */
  overloads(method: OpenRpcMethod): string[] {
    const { params, paramStructure, 'x-params': open } = method;
    const [first, second] = params;
    if (!first && !open) return [''];
    if (!first || open || paramStructure === 'by-name') return [this.whole(method)];
    const whole = this.whole({
      ...method,
      paramStructure: paramStructure === 'by-position' ? paramStructure : 'by-name',
    });
    if (!this.writer.mayBe(first.schema, 'object', 'array'))
      return [whole, ...this.#argumentLists(params, 0)];
    // With a second argument, the first is not taken for the whole params.
    const rest = [first, second].find((param) => param?.['x-rest']);
    if (!rest) return [whole, ...this.#argumentLists(params, 2)];
    const item = { ...rest, 'x-rest': false, required: true };
    return [whole, ...this.#argumentLists([rest === first ? item : first, item, rest], 2)];
  }

  #demandsParams(open: OpenRpcMethod['x-params']): boolean {
    const forms = open ? [...alternativesOf(open, this.document)] : [];
    return (
      forms.length > 0 &&
      forms.every(({ required, minItems }) => listOf(required).length > 0 || Number(minItems) > 0)
    );
  }

  #byName({ params, 'x-params': open }: OpenRpcMethod): string {
    const named = {
      type: 'object',
      properties: Object.fromEntries(params.map(({ name, schema }) => [name, schema])),
      required: params.filter((param) => param.required).map(({ name }) => name),
      additionalProperties: open !== undefined,
    };
    return this.writer.write(named, '    ');
  }

  #byPosition(params: ContentDescriptor[]): string {
    const lastRequired = params.findLastIndex((param) => param.required);
    const positions = params.map(({ schema, 'x-rest': isRest }, index) => {
      const type = this.writer.write(schema);
      if (isRest) return `...Array<${type}>`;
      return index > lastRequired ? `(${type})?` : type;
    });
    return `[${positions.join(', ')}]`;
  }

  /** An `undefined` before another argument goes out as `null`, so a list ends at each optional param that takes none. */
  #argumentLists(params: ContentDescriptor[], least: number): string[] {
    const lastRequired = params.findLastIndex((param) => param.required);
    const lists: ContentDescriptor[][] = [];
    const list: ContentDescriptor[] = [];
    for (const [index, param] of params.entries()) {
      const isEnd = index > lastRequired && !this.writer.mayBe(param.schema, 'null');
      if (isEnd || index === params.length - 1) lists.push([...list, param]);
      list.push(isEnd ? { ...param, required: true } : param);
    }
    return lists
      .filter(({ length }) => length >= least)
      .slice(0, MAX_LISTS)
      .map((each) => this.#arguments(each, least));
  }

  /** The first `least` arguments must be written, if only as `undefined`. */
  #arguments(params: ContentDescriptor[], least: number): string {
    const lastRequired = params.findLastIndex((param) => param.required);
    const taken = new Set(RESERVED);
    const list = params.map(({ name, schema, 'x-rest': isRest }, index) => {
      let label = name.replace(/[^\w$]/g, '_').replace(/^(?=\d|$)/, '_');
      while (taken.has(label)) label += '_';
      taken.add(label);
      const type = this.writer.write(schema);
      if (isRest) return `...${label}: Array<${type}>`;
      if (index <= lastRequired) return `${label}: ${type}`;
      return index < least ? `${label}: ${type} | undefined` : `${label}?: ${type}`;
    });
    return list.join(', ');
  }
}
