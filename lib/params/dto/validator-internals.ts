// What is used of class-validator beyond its documented API. It is the same in 0.14 and 0.15.
import * as library from 'class-validator';
import type { RuleMetadata } from './dto-metadata.js';

type RuleFunction = (value: unknown, ...constraints: unknown[]) => unknown;

let functions: Map<string, unknown> | undefined;
let wrapperSource: string | undefined;

/** The function that class-validator exports for its rule of this name, such as `isEmail`. */
export function ruleFunctionOf(name = ''): RuleFunction | undefined {
  // The rule `isUrl` has the function `isURL`, and the decorator `IsUrl`.
  functions ??= new Map(
    Object.entries(library)
      .filter(([key]) => /^(is|min|max|contains|notContains|matches|length)/.test(key))
      .map(([key, value]) => [key === 'length' ? 'islength' : key.toLowerCase(), value]),
  );
  return functions.get(name.toLowerCase()) as RuleFunction | undefined;
}

/**
 * Whether the rule's validator is the class that `registerDecorator` puts around a plain object,
 * as for every built-in rule. It has no state, so it is the same from any container.
 */
export function isStateless({ constraintCls }: RuleMetadata): boolean {
  if (!wrapperSource) {
    class Probe {
      probe = 0;
    }
    library.IsString()(Probe.prototype, 'probe');
    const [rule] = library
      .getMetadataStorage()
      .getTargetValidationMetadatas(Probe, '', false, false);
    wrapperSource = String(rule?.constraintCls);
  }
  return String(constraintCls) === wrapperSource;
}
