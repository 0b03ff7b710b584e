// Every deep import of class-transformer and class-validator stands here.
import {
  Type,
  type ClassTransformOptions,
  type TransformFnParams,
  type TypeOptions,
  type TypeHelpOptions,
} from 'class-transformer';
// @ts-expect-error The package has no types at this path.
import { defaultMetadataStorage } from 'class-transformer/cjs/storage.js';
// @ts-expect-error The package has no types at this path.
import { defaultOptions } from 'class-transformer/cjs/constants/default-options.constant.js';
// @ts-expect-error The package has no types at this path.
import { TransformOperationExecutor } from 'class-transformer/cjs/TransformOperationExecutor.js';
import type { ValidationArguments } from 'class-validator';
// @ts-expect-error The package has no types at this path.
import { ValidationUtils } from 'class-validator/cjs/validation/ValidationUtils.js';
import type { RpcClass } from '../../protocol/method.js';

interface TransformerStorage {
  _typeMetadatas: Map<RpcClass, Map<string, unknown>>;
  _transformMetadatas: Map<RpcClass, Map<string, unknown>>;
  getAncestors(target: RpcClass): RpcClass[];
  findTypeMetadata(
    target: RpcClass,
    property: string,
  ):
    | {
        reflectedType: unknown;
        typeFunction?: (help?: TypeHelpOptions) => RpcClass;
        options?: TypeOptions;
      }
    | undefined;
  findTransformMetadatas(
    target: RpcClass,
    property: string,
    direction: number,
  ): { transformFn: (params: TransformFnParams) => unknown; options?: { groups?: string[] } }[];
  findExposeMetadata(
    target: RpcClass,
    property: string,
  ): { options?: { name?: string; toPlainOnly?: boolean } } | undefined;
  findExposeMetadataByCustomName(
    target: RpcClass,
    name: string,
  ): { propertyName: string } | undefined;
  findExcludeMetadata(
    target: RpcClass,
    property: string,
  ): { options?: { toClassOnly?: boolean; toPlainOnly?: boolean } } | undefined;
  getExposedMetadatas(target: RpcClass): unknown[];
  getExcludedMetadatas(target: RpcClass): unknown[];
  getStrategy(target: RpcClass): string;
}

/** What class-transformer's decorators recorded. */
export const transformerStorage = defaultMetadataStorage as TransformerStorage;

/** The prototype whose method class-transformer calls for each value. */
export const transformExecutor = (
  TransformOperationExecutor as { prototype: { transform: (...args: unknown[]) => unknown } }
).prototype;

/** The properties of a class that have `@Type` or `@Transform`, inherited ones included. */
export function transformedProperties(type: RpcClass): string[] {
  const { _typeMetadatas: types, _transformMetadatas: transforms } = transformerStorage;
  const names = [type, ...transformerStorage.getAncestors(type)].flatMap((each) => [
    ...(types.get(each)?.keys() ?? []),
    ...(transforms.get(each)?.keys() ?? []),
  ]);
  return [...new Set(names)];
}

/** Whether a class has a `@Transform`, or inherits one. */
export function hasTransforms(type: RpcClass): boolean {
  const classes = [type, ...transformerStorage.getAncestors(type)];
  return classes.some((each) => transformerStorage._transformMetadatas.has(each));
}

/** The options as class-transformer shows them to a `@Transform`. */
export function withLibraryDefaults(options: ClassTransformOptions): ClassTransformOptions {
  return { ...(defaultOptions as ClassTransformOptions), ...options };
}

/** Fills `$property` and the like into a rule's message. */
export const formatMessage = (
  ValidationUtils as {
    replaceMessageSpecialTokens: (
      message: unknown,
      args: ValidationArguments,
    ) => string | undefined;
  }
).replaceMessageSpecialTokens;

/** False where a bundler has given the decorators another copy of the storage than this file. */
export function isStorageShared(): boolean {
  class Probe {
    probe = 0;
  }
  Type(() => Number)(Probe.prototype, 'probe');
  return transformerStorage.findTypeMetadata(Probe, 'probe') !== undefined;
}
