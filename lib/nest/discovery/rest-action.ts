import { RequestMethod, type Type } from '@nestjs/common';
import type { Slot } from '../../params/binding/binding.js';
import { fieldsOf, isDto } from '../../params/dto/dto-metadata.js';
import type { Problems } from '../../params/problems.js';
import { stringifyJson } from '../../protocol/json/stringify-json.js';
import { tidyPath } from '../../server/settings/settings.js';
import { isRecord } from '../../support/check-options.js';
import { pathsOf, requestMethodOf } from '../internals/decorator-metadata.js';
import { RouteParamtypes } from '../internals/route-args.js';
import type { Parameter } from './parameters.js';

type Named = Record<string, unknown>;

/** What a route reads from the URL. */
export type RouteInput = Record<'params' | 'query', Named>;

/** The members of the request that a route sets. */
export type RouteMembers = RouteInput & Named & { method: string; route: { path: string } };

interface UrlField {
  name: string;
  type?: unknown;
  hasTransform: boolean;
}

const PATH_PARAM = /[:*](\w+)/g;

/** A method that is a REST action too. Its enhancers get the request that REST would have made. */
export class RestAction {
  /** The parameters in its path. Guards may read them even where the method does not. */
  readonly pathSlots: Slot[];
  readonly #query: string[] = [];
  #hasOpenQuery = false;
  /** The params that the method expects as text, as a URL delivers them. */
  readonly #texts: string[] = [];

  /** The action behind a method, if it has a route. */
  static of(
    type: Type,
    handler: object,
    parameters: Parameter[],
    modulePath: string,
  ): RestAction | undefined {
    const method = requestMethodOf(handler);
    if (method === undefined) return undefined;
    return new RestAction(
      method === RequestMethod.ALL ? 'POST' : RequestMethod[method],
      pathsOf(type).flatMap((base) =>
        pathsOf(handler).map((own) => tidyPath(`${modulePath}/${base}/${own}`)),
      ),
      parameters,
    );
  }

  private constructor(
    private readonly method: string,
    private readonly paths: string[],
    parameters: Parameter[],
  ) {
    this.pathSlots = pathSlotsOf(paths, parameters);
    const slots = parameters.flatMap(({ slot }) => slot ?? []);
    if (slots.length > 1 || this.pathSlots.length > 0) nameArrays(slots);
    for (const { slot, decorator } of parameters) {
      if (!slot) continue;
      if (decorator?.kind === RouteParamtypes.QUERY) this.#takeFromQuery(slot);
      if (decorator?.kind === RouteParamtypes.PARAM) this.#takeFromPath(slot);
    }
  }

  #takeFromQuery(slot: Slot): void {
    const fields = urlFieldsOf(slot);
    if (fields.length === 0) this.#hasOpenQuery = true;
    this.#query.push(...fields.map(({ name }) => name));
    this.#texts.push(...textsAmong(fields));
  }

  #takeFromPath(slot: Slot): void {
    const fields = urlFieldsOf(slot);
    if (fields.length === 0) slot.only = this.pathSlots.map(({ name }) => name);
    this.#texts.push(...textsAmong(fields), ...(slot.only ?? []));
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
  request(named: unknown, prefix: string): RouteMembers {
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
    // Of several paths, the one whose parameters are those that were given.
    const misfit = (each: string): number =>
      this.pathSlots.filter(
        ({ name }) => namesIn(each).includes(name) !== Object.hasOwn(params, name),
      ).length;
    const fitting = this.paths.reduce((best, each) => (misfit(each) < misfit(best) ? each : best));
    const route = tidyPath(`${prefix}/${fitting}`);
    const path = route
      .replace(/[{}]/g, '')
      .replace(PATH_PARAM, (_, name: string) => encode(params[name] ?? ''));
    const pairs = query.map(([name, value]) => `${encode(name)}=${encode(toText(value))}`);
    const url = pairs.length > 0 ? `${path}?${pairs.join('&')}` : path;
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

  /** The params, with what enhancers changed in `req.params` and `req.query`. */
  withChanges(named: unknown, before: RouteInput, after: RouteInput): unknown {
    if (!isRecord(named)) return named;
    const merged = new Map(Object.entries(named));
    const isRead = {
      params: (name: string) => this.pathSlots.some((slot) => slot.name === name),
      query: (name: string) => this.#hasOpenQuery || this.#query.includes(name),
    };
    for (const part of ['query', 'params'] as const) {
      const now = Object(after[part]) as Named;
      for (const name of Object.keys({ ...before[part], ...now })) {
        if (now[name] === before[part][name] || !isRead[part](name)) continue;
        if (now[name] === undefined) merged.delete(name);
        else merged.set(name, now[name]);
      }
    }
    return Object.fromEntries(merged);
  }
}

/** The params that the paths name, and those that `@Param('name')` reads. */
function pathSlotsOf(paths: string[], parameters: Parameter[]): Slot[] {
  const names = new Set(paths.flatMap(namesIn));
  for (const { slot, decorator } of parameters) {
    if (decorator?.kind === RouteParamtypes.PARAM && slot?.takes === 'one') names.add(slot.name);
  }
  return [...names].map((name) => {
    // Braces mark the optional part of a path.
    const required = paths.every((path) => namesIn(path.replace(/\{.*\}/, '')).includes(name));
    return { takes: 'one', name, type: String, required };
  });
}

/** An array cannot hold the other params, so beside them it goes by its parameter's name. */
function nameArrays(slots: Slot[]): void {
  for (const slot of slots) {
    if (slot.takes === 'whole' && slot.type === Array)
      Object.assign(slot, { takes: 'one', required: true });
  }
}

/** What a slot takes from the URL. None, where it takes whatever is there. */
function urlFieldsOf(slot: Slot): readonly UrlField[] {
  if (slot.takes === 'one') return [{ name: slot.name, type: slot.type, hasTransform: false }];
  return isDto(slot.type) ? fieldsOf(slot.type, {}) : [];
}

function textsAmong(fields: readonly UrlField[]): string[] {
  return fields
    .filter(({ type, hasTransform }) => type === String || hasTransform)
    .map(({ name }) => name);
}

function namesIn(path: string): string[] {
  return [...path.matchAll(PATH_PARAM)].map(([, name = '']) => name);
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
