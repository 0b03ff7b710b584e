import { RequestMethod, type Type } from '@nestjs/common';
import type { Slot } from '../params/binding.js';
import { fieldsOf, isDto } from '../params/dto-metadata.js';
import type { Problems } from '../params/problems.js';
import { stringifyJson } from '../protocol/json.js';
import { tidyPath } from '../server/settings.js';
import { isRecord } from '../support/check-options.js';
import { METHOD_METADATA, PATH_METADATA, RouteParamtypes } from './nest-internals.js';
import type { Parameter } from './parameters.js';

type Named = Record<string, unknown>;

const PATH_PARAM = /[:*](\w+)/g;

/** A method that is a REST action too. Its enhancers get the request that REST would have made. */
export class RestAction {
  /** The parameters in its path. Guards may read them even where the method does not. */
  readonly pathSlots: Slot[];
  readonly #query: string[] = [];
  readonly #hasOpenQuery: boolean = false;
  /** The params that the method expects as text, as a URL delivers them. */
  readonly #texts: string[] = [];

  /** The action behind a method, if it has a route. */
  static of(type: Type, handler: object, parameters: Parameter[]): RestAction | undefined {
    const method = Reflect.getMetadata(METHOD_METADATA, handler) as RequestMethod | undefined;
    if (method === undefined) return undefined;
    const [base = '', own = ''] = [type, handler].map(
      (target) => [Reflect.getMetadata(PATH_METADATA, target) as string].flat()[0],
    );
    return new RestAction(
      method === RequestMethod.ALL ? 'POST' : RequestMethod[method],
      tidyPath(`${base}/${own}`),
      parameters,
    );
  }

  private constructor(
    private readonly method: string,
    private readonly path: string,
    parameters: Parameter[],
  ) {
    const required = path.replace(/\{.*\}/, '');
    this.pathSlots = [...path.matchAll(PATH_PARAM)].map(([token, name = '']) => {
      return { takes: 'one', name, type: String, required: required.includes(token) };
    });
    for (const { slot, decorator } of parameters) {
      const isQuery = decorator?.kind === RouteParamtypes.QUERY;
      if (!slot || (!isQuery && decorator?.kind !== RouteParamtypes.PARAM)) continue;
      const fields =
        slot.takes === 'one'
          ? [{ ...slot, hasTransform: false }]
          : isDto(slot.type)
            ? fieldsOf(slot.type, {})
            : [];
      if (isQuery) this.#query.push(...fields.map(({ name }) => name));
      if (isQuery && fields.length === 0) this.#hasOpenQuery = true;
      if (!isQuery && fields.length === 0) slot.only = this.pathSlots.map(({ name }) => name);
      const texts = fields.filter(({ type, hasTransform }) => type === String || hasTransform);
      this.#texts.push(...texts.map(({ name }) => name), ...(slot.only ?? []));
    }
  }

  /** Checks the path's params, and turns numbers and booleans into text where text is expected. */
  prepare(named: unknown, problems: Problems): unknown {
    if (!isRecord(named)) return named;
    const copy = { ...named };
    for (const { name, required } of this.pathSlots) {
      if (copy[name] === undefined && !required) continue;
      // A guard must see the very value that the method gets.
      if (!isScalar(copy[name]) || copy[name] === '')
        problems.add(name, 'isDefined', `${name} is required, as a string or a number`);
    }
    for (const name of this.#texts) if (isScalar(copy[name])) copy[name] = String(copy[name]);
    return copy;
  }

  /** The members of the request that a route sets. */
  request(named: unknown, prefix: string): Named {
    const entries = Object.entries(isRecord(named) ? named : {});
    const inPath = (name: string): boolean => this.pathSlots.some((slot) => slot.name === name);
    // A GET has no body, and a cache keys it by its URL, so all else goes into the query.
    const inQuery = (name: string): boolean =>
      this.#query.includes(name) ||
      (!inPath(name) && (this.#hasOpenQuery || this.method === 'GET'));
    const params = Object.fromEntries(
      entries.filter(([name]) => inPath(name)).map(([name, value]) => [name, toText(value)]),
    );
    const query = entries.filter(([name]) => inQuery(name));
    const route = tidyPath(`${prefix}/${this.path}`);
    const path = route
      .replace(/[{}]/g, '')
      .replace(PATH_PARAM, (_, name: string) => encode(params[name] ?? ''));
    const url =
      path +
      query
        .map(
          ([name, value], index) => `${index ? '&' : '?'}${encode(name)}=${encode(toText(value))}`,
        )
        .join('');
    const asSent = query.map(
      ([name, value]) => [name, isScalar(value) ? String(value) : value] as const,
    );
    return {
      method: this.method,
      url,
      originalUrl: url,
      path,
      route: { path: route },
      params,
      query: Object.fromEntries(asSent),
    };
  }
}

function isScalar(value: unknown): value is string | number | bigint | boolean {
  return ['string', 'number', 'bigint', 'boolean'].includes(typeof value);
}

function toText(value: unknown): string {
  return isScalar(value) ? String(value) : stringifyJson(value);
}

// Through a Buffer, since half a surrogate pair would make it throw.
function encode(text: string): string {
  return encodeURIComponent(Buffer.from(text).toString());
}
