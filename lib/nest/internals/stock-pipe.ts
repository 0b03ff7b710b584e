import { ValidationPipe } from '@nestjs/common';
import * as transformer from 'class-transformer';
import * as validator from 'class-validator';
import { areKnownValidatorOptions } from '../../params/compiled/index.js';

type Loader = (this: unknown, given?: Record<string, unknown>) => unknown;

// These bear only on which values reach the pipe, and on the exception that the pipe itself makes.
const HARMLESS_FIELDS = new Set([
  'validateCustomDecorators',
  'isDetailedOutputDisabled',
  'errorHttpStatusCode',
  'errorFormat',
  'maxErrorMessagesLength',
]);

const verdicts = new WeakMap<object, boolean>();
// Nest keeps `validatorPackage` and `transformerPackage` in variables of its module, which nothing
// can read, and every pipe uses those of the pipe that was made last. So the loaders are observed.
// Until a pipe is made under observation, the packages are unknown.
const isStock = { loadValidator: false, loadTransformer: false };
observe('loadValidator', validator, ['validate']);
observe('loadTransformer', transformer, ['plainToInstance', 'classToPlain']);

/** Whether a `ValidationPipe` has only known options, and no method replaced, when first seen. */
export function isStockPipe(pipe: object): boolean {
  if (!verdicts.has(pipe)) {
    const isExact = Object.getPrototypeOf(pipe) === ValidationPipe.prototype;
    verdicts.set(pipe, isExact && hasKnownFields(pipe));
  }
  return verdicts.get(pipe) === true;
}

/** Whether every `ValidationPipe` uses class-validator and class-transformer at this moment. */
export function usesStockPackages(): boolean {
  return isStock.loadValidator && isStock.loadTransformer;
}

// A replaced method is a field too, and so is unknown.
function hasKnownFields(pipe: object): boolean {
  if (!('validatorOptions' in pipe && 'isTransformEnabled' in pipe)) return false;
  return Object.entries(pipe).every(([name, value]) => isKnownField(name, value));
}

function isKnownField(name: string, value: unknown): boolean {
  switch (name) {
    case 'validatorOptions':
      return areKnownValidatorOptions(value);
    case 'isTransformEnabled':
      return value === undefined || typeof value === 'boolean';
    case 'exceptionFactory':
      return value === undefined || typeof value === 'function';
    case 'expectedType':
      return value === undefined;
    // The builder has its own allow-list of these.
    case 'transformOptions':
      return true;
    default:
      return HARMLESS_FIELDS.has(name);
  }
}

function observe(name: keyof typeof isStock, stock: object, used: string[]): void {
  const loaders = ValidationPipe.prototype as unknown as Record<string, Loader | undefined>;
  const load = loaders[name];
  if (!load) return;
  loaders[name] = function (given) {
    isStock[name] = !given || used.every((key) => given[key] === Reflect.get(stock, key));
    return load.call(this, given);
  };
}
