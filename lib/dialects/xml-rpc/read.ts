import type * as Saxes from 'saxes';
import { InvalidRequestError, ParseError, RpcError } from '../../client/index.js';
import { overLimit, readText } from '../../codec/index.js';
import peer from '../../support/peer.cjs';
import { SCALARS } from './scalars.js';

/** A call or a response, with its values as JavaScript's. */
export interface XmlMessage {
  root: string;
  methodName?: string;
  params?: unknown[];
  fault?: unknown;
}

/** Reads a message, or throws an `RpcError` that names the cause. */
export type ReadXml = (
  body: Uint8Array | string,
  charset: string | undefined,
  maxDepth: number,
) => XmlMessage;

interface Element {
  name: string;
  text: string;
  /** The name and the value of each child that is complete. */
  children: [string, unknown][];
}

const CHILDREN: Record<string, string[] | undefined> = {
  document: ['methodCall', 'methodResponse'],
  methodCall: ['methodName', 'params'],
  methodResponse: ['params', 'fault'],
  params: ['param'],
  param: ['value'],
  fault: ['value'],
  value: ['string', 'array', 'struct', ...SCALARS.keys()],
  array: ['data'],
  data: ['value'],
  struct: ['member'],
  member: ['name', 'value'],
};
const LISTS = ['params', 'data', 'struct'];
const CONTAINERS = ['array', 'struct'];

/** Makes the reader. Throws, with the install command, if the parser is missing. */
export function xmlReader(): ReadXml {
  const { SaxesParser } = peer.loadPeer('saxes', 'xmlRpc()') as typeof Saxes;
  return (body, charset, maxDepth) => {
    const text = readText(body, charset ?? declaredEncoding(body));
    const parser = new SaxesParser();
    try {
      return parse(parser, text, maxDepth);
    } catch (thrown) {
      if (thrown instanceof RpcError) throw thrown;
      const reason = `not well-formed XML at ${(thrown as Error).message.slice(0, 200)}`;
      throw new ParseError({ reason, position: parser.position });
    }
  };
}

function declaredEncoding(body: Uint8Array | string): string | undefined {
  if (typeof body === 'string') return undefined;
  const head = String.fromCharCode(...body.subarray(0, 200));
  return /^\s*<\?xml[^>]*?\sencoding\s*=\s*["']([\w.:-]+)/.exec(head)?.[1];
}

function parse(parser: Saxes.SaxesParser, text: string, maxDepth: number): XmlMessage {
  const parents: Element[] = [];
  let current: Element = { name: 'document', text: '', children: [] };
  // The envelope and the params count, as they do in JSON.
  let depth = 2;
  const fail = (reason: string): never => {
    throw new InvalidRequestError({ reason: `${reason}, in line ${parser.line}` });
  };
  const append = (more: string): void => {
    current.text += more;
  };

  parser.on('doctype', () => fail('a DOCTYPE is not accepted'));
  parser.on('text', append);
  parser.on('cdata', append);
  parser.on('opentag', (tag) => {
    // The extensions come as `ex:nil` too, often with no declaration of the prefix.
    const name = tag.name.slice(tag.name.indexOf(':') + 1);
    if (!CHILDREN[current.name]?.includes(name))
      fail(`<${name.slice(0, 40)}> does not belong in <${current.name}>`);
    const isSurplus =
      !LISTS.includes(current.name) &&
      current.children.some(([earlier]) => earlier === name || current.name === 'value');
    if (isSurplus) fail(`<${current.name}> has a <${name}> too many`);
    if (CONTAINERS.includes(name) && ++depth > maxDepth) throw overLimit('maxDepth', maxDepth);
    parents.push(current);
    current = { name, text: '', children: [] };
  });
  parser.on('closetag', () => {
    const closed = current;
    if (CONTAINERS.includes(closed.name)) depth--;
    current = parents.pop() as Element;
    current.children.push([closed.name, valueOf(closed, fail)]);
  });
  // PHP pages often emit a line break before the declaration.
  parser.write(text.trimStart()).close();
  return current.children[0]?.[1] as XmlMessage;
}

function valueOf({ name, text, children }: Element, fail: (reason: string) => never): unknown {
  if (name === 'string' || name === 'name' || (name === 'value' && children.length === 0))
    return text;
  const trimmed = text.trim();
  if (name === 'methodName') return trimmed;
  const scalar = SCALARS.get(name);
  if (scalar) {
    const value = scalar(trimmed);
    return value === undefined
      ? fail(`${JSON.stringify(trimmed.slice(0, 40))} is no valid <${name}>`)
      : value;
  }
  if (trimmed) fail(`<${name}> may not hold text here`);
  const values = children.map(([, value]) => value);
  switch (name) {
    case 'methodCall':
    case 'methodResponse':
      return { root: name, ...Object.fromEntries(children) };
    case 'params':
    case 'data':
      return values;
    case 'array':
      return values[0] ?? [];
    case 'struct':
      return Object.fromEntries(values as [string, unknown][]);
    case 'member':
      if (children.length < 2) fail('a <member> needs a <name> and a <value>');
      return children[0]?.[0] === 'name' ? values : values.reverse();
    default:
      return values.length > 0 ? values[0] : fail(`<${name}> needs a <value>`);
  }
}
