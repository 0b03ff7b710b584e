// Every deep import of class-transformer and class-validator stands here.
import {
  Type,
  type TransformFnParams,
  type TypeOptions,
  type TypeHelpOptions,
} from 'class-transformer';
// @ts-expect-error The package has no types at this path.
import { defaultMetadataStorage } from 'class-transformer/cjs/storage.js';
import type { ValidationArguments } from 'class-validator';
// @ts-expect-error The package has no types at this path.
import { ValidationUtils } from 'class-validator/cjs/validation/ValidationUtils.js';
import type { RpcClass } from '../protocol/method.js';

interface TransformerStorage {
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
