import { parseExactJson } from './exact-json.js';
import { checkSyntax } from './json-syntax.js';
import { overLimit, ParseError } from '../standard-errors.js';

// A double holds every integer of 15 digits. Digits inside a string follow no such sign.
const LONG_INTEGER = /(?:^|[:,[])\s*-?\d{16}/;
const UNUSUAL_ID = /"id"\s*:\s*(?:-0|-?\d+[.eE])/;

/** Is shown each text before it is parsed, and may refuse it by throwing. */
interface Watcher {
  add(text: string): void;
}

let watcher: Watcher | undefined;

/** Sets who watches `parseJson`, and returns who did. So an endpoint's bound holds in any codec. */
export function watchParsing(next: Watcher | undefined): Watcher | undefined {
  const previous = watcher;
  watcher = next;
  return previous;
}

/** Parses JSON without rounding any integer. Ordinary messages take the native parser alone. */
export function parseJson(text: string, maxDepth: number): unknown {
  checkDepth(text, maxDepth);
  watcher?.add(text);
  if (!(hasLongDigits(text) && LONG_INTEGER.test(text)) && !UNUSUAL_ID.test(text)) {
    try {
      return JSON.parse(text);
    } catch (error) {
      // The native error does not always say where; that of `checkSyntax` does.
      const [reason, position] = /^[^"]* at position (\d+)/.exec((error as Error).message) ?? [];
      if (reason) throw new ParseError({ reason, position: Number(position) });
      checkSyntax(text);
    }
  }
  return parseExactJson(text, checkSyntax);
}

/** The same values, for the client: to stay small, it leaves errors as the native parser words them. */
export function parseReplyJson(text: string, maxDepth: number): unknown {
  checkDepth(text, maxDepth);
  return hasLongDigits(text) ? parseExactJson(text) : JSON.parse(text);
}

function checkDepth(text: string, max: number): void {
  if (mayBeDeeperThan(text, max) && isDeeperThan(text, max)) throw overLimit('maxDepth', max);
}

// Far quicker than a pattern: a run of 16 covers one of every 16 positions.
function hasLongDigits(text: string): boolean {
  const isDigit = (at: number): boolean =>
    at >= 0 && at < text.length && text.charCodeAt(at) >= 48 && text.charCodeAt(at) <= 57;
  for (let at = 15; at < text.length; at += 16) {
    if (!isDigit(at)) continue;
    let start = at;
    while (isDigit(start - 1)) start--;
    while (isDigit(at + 1) && at - start < 15) at++;
    if (at - start >= 15) return true;
  }
  return false;
}

function mayBeDeeperThan(text: string, max: number): boolean {
  if (text.length <= max) return false;
  let opened = 0;
  for (const bracket of ['{', '[']) {
    for (let at = text.indexOf(bracket); at >= 0; at = text.indexOf(bracket, at + 1)) {
      if (++opened > max) return true;
    }
  }
  return false;
}

function isDeeperThan(text: string, max: number): boolean {
  let depth = 0;
  let inString = false;
  for (let at = 0; at < text.length; at++) {
    const char = text[at];
    if (char === '"') inString = !inString;
    else if (inString) at += char === '\\' ? 1 : 0;
    else if (char === '}' || char === ']') depth--;
    else if ((char === '{' || char === '[') && ++depth > max) return true;
  }
  return false;
}
