import { HttpException } from '@nestjs/common';
import { Problems } from '../../params/problems.js';
import type { RpcViolation } from '../../protocol/standard-errors.js';
import { isRecord } from '../../support/check-options.js';

/** One message of a validation error. */
interface Entry {
  /** Tells the entry from the others, in any copy of the errors. */
  place: string;
  /** Unknown in a plain list of messages. */
  rule: string | undefined;
  message: string;
}

/** How far into an exception or a body the errors are looked for. */
const MAX_DEPTH = 3;
/** The violations are fewer by far, and come first. */
const MAX_ENTRIES = 1000;

/**
 * Notes the messages in a pipe's exception before a filter gets it. The returned function takes
 * the filter's reply, and gives the violations in the filter's words, if it changed any: in the
 * exception itself, or in a copy that it sent.
 */
export function watchWording(
  exception: unknown,
  violations: RpcViolation[],
): (reply: unknown) => RpcViolation[] | undefined {
  const tree = treeIn(exception);
  const list = listIn(exception);
  return (reply) =>
    reword(violations, tree, treeIn(exception)) ??
    reword(violations, tree, treeIn(reply)) ??
    rewordByPosition(violations, list, listIn(reply)) ??
    rewordByPosition(violations, list, listIn(exception));
}

function reword(
  violations: RpcViolation[],
  before: Entry[],
  after: Entry[],
): RpcViolation[] | undefined {
  const messages = new Map(after.map(({ place, message }) => [place, message]));
  if (before.every(({ place, message }) => (messages.get(place) ?? message) === message))
    return undefined;
  const unused = [...before];
  const problems = new Problems();
  for (const violation of violations) {
    const index = unused.findIndex((entry) => isSourceOf(violation, entry));
    // A later param's violation never reached the filter, and may be a bare template.
    if (index < 0) continue;
    const [{ place, message }] = unused.splice(index, 1) as [Entry];
    const reworded = messages.get(place) ?? message;
    problems.add(
      violation.path,
      violation.rule,
      reworded === message ? violation.message : reworded,
    );
  }
  return problems.violations;
}

// Positions mean nothing once a filter has dropped, added or moved a message.
function rewordByPosition(
  violations: RpcViolation[],
  before: Entry[],
  after: Entry[],
): RpcViolation[] | undefined {
  if (before.length !== after.length) return undefined;
  const known = new Set(before.map(({ message }) => message));
  const hasMoved = after.some(
    ({ message }, index) => message !== before[index]?.message && known.has(message),
  );
  return hasMoved ? undefined : reword(violations, before, after);
}

// Paths cannot be compared: a violation has the names on the wire, and an entry those of the class.
function isSourceOf({ rule, message }: RpcViolation, entry: Entry): boolean {
  if (entry.rule !== undefined && entry.rule !== rule) return false;
  if (entry.message === message) return true;
  // A long message was cut short.
  if (message.endsWith('...') && entry.message.includes(message.slice(0, -3))) return true;
  // In its list, `ValidationPipe` puts the parent's path before a nested message.
  return entry.rule === undefined && entry.message.endsWith(`.${message}`);
}

/** The messages of the first list of class-validator's errors that the value holds. */
function treeIn(value: unknown, depth = 0): Entry[] {
  if (Array.isArray(value)) return entriesOf(value, '', []);
  if (typeof value !== 'object' || value === null || depth === MAX_DEPTH) return [];
  for (const member of Object.values(value)) {
    const entries = treeIn(member, depth + 1);
    if (entries.length > 0) return entries;
  }
  return [];
}

function entriesOf(errors: unknown[], above: string, into: Entry[]): Entry[] {
  for (const error of errors) {
    if (into.length >= MAX_ENTRIES) break;
    if (!isRecord(error)) continue;
    const path = `${above}/${String(error.property)}`;
    const constraints = isRecord(error.constraints) ? error.constraints : {};
    for (const [rule, message] of Object.entries(constraints))
      if (typeof message === 'string') into.push({ place: `${path}:${rule}`, rule, message });
    if (Array.isArray(error.children)) entriesOf(error.children, path, into);
  }
  return into;
}

/** The messages of a body in the shape that Nest's own pipes give it. */
function listIn(value: unknown): Entry[] {
  const body = value instanceof HttpException ? value.getResponse() : value;
  if (!isRecord(body)) return [];
  const list = [body.message, body.messages, body.errors].find(
    (each): each is string[] =>
      Array.isArray(each) && each.every((message) => typeof message === 'string'),
  );
  return (list ?? [])
    .slice(0, MAX_ENTRIES)
    .map((message, index) => ({ place: String(index), rule: undefined, message }));
}
