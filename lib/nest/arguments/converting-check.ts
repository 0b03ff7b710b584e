import { inSequence, type Check } from '../../params/check.js';
import { REFUSED, type Problems } from '../../params/problems.js';
import type { RpcClass } from '../../protocol/method.js';
import { isRecord } from '../../support/check-options.js';
import { andThen } from '../../support/maybe-async.js';

/** One of the checks that a param goes through. */
export interface Step {
  check: Check;
  /** It validates a DTO, so it can do nothing with the text or the id that a pipe makes one from. */
  isForDto: boolean;
}

/**
 * Runs the steps of a DTO param whose pipes may make the object, by parsing text or by loading
 * an entity. The validation that had to wait for an object runs as soon as there is one.
 */
export function convertingCheck(steps: readonly Step[], type: RpcClass): Check {
  const from = (index: number, waiting: readonly Check[]): Check => {
    const step = steps[index];
    if (!step) return (value) => value;
    if (step.isForDto) return from(index + 1, [...waiting, step.check]);

    const validate = inSequence(waiting);
    const onceObject = inSequence(steps.slice(index + 1).map(({ check }) => check));
    const notYetObject = from(index + 1, waiting);
    return (sent, path, problems) =>
      andThen(step.check(sent, path, problems), (made) => {
        if (made === REFUSED) return made;
        if (!isRecord(made)) return notYetObject(made, path, problems);
        return andThen(validateMade(sent, made, validate, path, problems), (valid) =>
          valid === REFUSED ? valid : onceObject(valid, path, problems),
        );
      });
  };

  const validateMade = (
    sent: unknown,
    made: object,
    validate: Check,
    path: string,
    problems: Problems,
  ): unknown => {
    if (!canHoldFields(sent)) return made;
    if (!(made instanceof (type as new () => object))) return validate(made, path, problems);
    if (!isJsonObject(sent)) return made;
    // The pipe has built it, and building it again would run each `@Transform` twice.
    return andThen(validate(JSON.parse(sent), path, problems), (valid) =>
      valid === REFUSED ? valid : made,
    );
  };

  const forObject = inSequence(steps.map(({ check }) => check));
  const forOther = from(0, []);
  return (value, path, problems) =>
    isRecord(value) ? forObject(value, path, problems) : forOther(value, path, problems);
}

/** What a pipe makes of a number, or of nothing, is the server's own data. */
function canHoldFields(sent: unknown): boolean {
  if (typeof sent === 'string') return !/^\d+$/.test(sent);
  return Array.isArray(sent);
}

/** Whether a value is the JSON text of an object. */
export function isJsonObject(sent: unknown): sent is string {
  try {
    return typeof sent === 'string' && isRecord(JSON.parse(sent));
  } catch {
    return false;
  }
}
