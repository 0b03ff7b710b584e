// Nest's parameter decorators: what they record, and how their values are read.
import {
  createParamDecorator,
  type ExecutionContext,
  type PipeTransform,
  type Type,
} from '@nestjs/common';
// Whole modules: a missing name would be a bare SyntaxError in ESM, and `undefined` in CommonJS.
import * as paramtypes from '@nestjs/common/enums/route-paramtypes.enum.js';
import * as paramsFactory from '@nestjs/core/router/route-params-factory.js';
import type { AppConfig } from './app-config.js';
import { routeArgsOf } from './decorator-metadata.js';
import { requireMembers } from './missing-internal.js';

requireMembers('@nestjs/common/enums/route-paramtypes.enum', paramtypes, {
  RouteParamtypes: 'object',
});
/** The kinds of Nest's own parameter decorators. */
export const { RouteParamtypes } = paramtypes;
export type RouteParamtypes = paramtypes.RouteParamtypes;
requireMembers('RouteParamtypes', RouteParamtypes, {
  BODY: 'number',
  PARAM: 'number',
  QUERY: 'number',
  RESPONSE: 'number',
});

requireMembers('@nestjs/core/router/route-params-factory', paramsFactory, {
  RouteParamsFactory: 'function',
});
const { RouteParamsFactory } = paramsFactory;
requireMembers('RouteParamsFactory', RouteParamsFactory.prototype, {
  exchangeKeyForValue: 'function',
});

/** The decorator of one parameter. Only a custom one has a `factory`. */
export interface RouteArg {
  /** `NaN` for a custom one. */
  kind: RouteParamtypes;
  data?: unknown;
  pipes?: (PipeTransform | Type<PipeTransform>)[] | undefined;
  factory?: ((data: unknown, context: ExecutionContext) => unknown) | undefined;
  /** Since Nest 12. */
  schema?: object | undefined;
}

type Records = Record<string, Omit<RouteArg, 'kind'> & { index: number }>;

/** Throws unless a parameter decorator records every member that this file reads. */
export function checkRouteArgInternals(): void {
  class Probe {}
  createParamDecorator(() => undefined)('data')(Probe.prototype, 'method', 0);
  const [record] = Object.values((routeArgsOf(Probe, 'method') ?? {}) as Records);
  requireMembers('RouteParamMetadata', record, {
    index: 'number',
    data: 'string',
    pipes: 'object',
    factory: 'function',
  });
}

/** The decorators of a method's parameters, by position. */
export function readDecorators(prototype: object, key: string): (RouteArg | undefined)[] {
  const records = (routeArgsOf(prototype.constructor, key) ?? {}) as Records;
  const decorators: (RouteArg | undefined)[] = [];
  for (const [name, { index, data, pipes, factory, schema }] of Object.entries(records)) {
    decorators[index] = { kind: factory ? NaN : parseInt(name), data, pipes, factory, schema };
  }
  return decorators;
}

/** Reads the value of one of Nest's own parameter decorators, such as `@Headers()`. */
export function routeParamReader(
  config: AppConfig,
): (type: number, data: unknown, args: unknown[]) => unknown {
  const factory = Reflect.construct(RouteParamsFactory, [config]) as {
    exchangeKeyForValue(type: number, data: unknown, args: object): unknown;
  };
  return (type, data, [req, res, next]) =>
    factory.exchangeKeyForValue(type, data, { req, res, next });
}
