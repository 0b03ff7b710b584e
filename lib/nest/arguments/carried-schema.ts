// Nest 12's `@Body({ schema })` and nestjs-zod's classes carry a schema for a pipe to validate by.
import { HttpException } from '@nestjs/common';
import type { Slot } from '../../params/binding/binding.js';
import type { Check } from '../../params/check.js';
import { Problems, REFUSED } from '../../params/problems.js';
import {
  acceptsNothing,
  isStandardSchema,
  schemaCheck,
  schemaOfClass,
} from '../../params/schema/schema-check.js';
import type { RpcSchema } from '../../protocol/method.js';
import { andThen } from '../../support/maybe-async.js';
import type { Parameter } from '../discovery/parameters.js';

/** The schema that a parameter's REST decorator or its class carries. */
export function carriedSchemaOf({ type }: Slot, { decorator }: Parameter): RpcSchema | undefined {
  return isStandardSchema(decorator?.schema) ? decorator.schema : schemaOfClass(type);
}

/** The parameter, with the schema that it carries as its slot's: for positions and documents. */
export function withCarriedSchema(parameter: Parameter): Parameter {
  const { slot, decorator } = parameter;
  if (!slot || slot.schema || slot.takes === 'rest') return parameter;
  const schema = carriedSchemaOf(slot, parameter);
  if (!schema) return parameter;
  const isRestParam = slot.takes === 'one' && decorator !== undefined && !decorator.factory;
  const required = isRestParam ? !acceptsNothing(schema) : slot.required;
  return { ...parameter, slot: { ...slot, schema, required } };
}

/**
 * Validates by a carried schema. That is the job of the app's pipes, as on a REST route; where
 * none can have done it, it is done here.
 */
export function carriedSchemaCheck(
  schema: RpcSchema,
  piped: Check,
  { hasOtherPipes, validates }: { hasOtherPipes: boolean; validates: boolean },
): Check {
  const bySchema = schemaCheck(schema);
  if (!hasOtherPipes && !validates) return piped;
  if (!hasOtherPipes) {
    return (value, path, problems) =>
      andThen(piped(value, path, problems), (passed) =>
        passed === REFUSED ? passed : bySchema(passed, path, problems),
      );
  }

  return async (value, path, problems) => {
    const ofPipes = new Problems();
    let passed: unknown = REFUSED;
    try {
      passed = await piped(value, path, ofPipes);
    } catch (thrown) {
      // A pipe may be told to refuse with 422.
      if (!(thrown instanceof HttpException) || thrown.getStatus() !== 422) throw thrown;
      ofPipes.exception = thrown;
    }
    // A pipe that validates makes a new value, or else it does no harm to look again.
    if (passed !== REFUSED && (passed !== value || !validates)) return passed;

    // A pipe's exception may have lost the paths and the rules, which the schema can tell.
    const isValid = (await bySchema(value, path, problems)) !== REFUSED;
    if (isValid && passed !== REFUSED) return passed;
    if (isValid && !ofPipes.violations) throw ofPipes.exception;
    if (isValid) {
      for (const each of ofPipes.violations ?? []) problems.add(each.path, each.rule, each.message);
    }
    problems.exception ??= ofPipes.exception;
    return REFUSED;
  };
}
