import { dirname, isAbsolute, relative, sep } from 'node:path';
import type TS from 'typescript';
import { findUp, readJson } from '../app/files.js';
import { escapeControls } from '../escape.js';
import type { ClassExport } from './exports.js';
import type { SourceTypes } from './read-types.js';

/** The first line of every generated file. */
export const HEADER = '// Written by `nest-rpc types`. Do not edit it: run that command again.';

/** How far a list may reach and stay on one line, leaving room for its key. */
const WIDTH = 80;
const IDENTIFIER = /^[\p{ID_Start}_$][\p{ID_Continue}$]*$/u;

/** Code among data. */
class Code {
  constructor(readonly text: string) {}
}

/** The source of `rpc-types.ts`, for the path `out`. */
export function writeTypes(types: SourceTypes, out: string, options: TS.CompilerOptions): string {
  const bindings = new Map<string, string[]>();
  const locals = new Map<string, string>();
  const taken = new Set(['RpcTypes']);
  const isEsm = isEsmFile(out);

  const lazy = ({ from, path: [name = '', ...members], isClosed }: ClassExport): Code => {
    const key = JSON.stringify([from, name]);
    let local = locals.get(key);
    if (local === undefined) {
      // With a capital it is no reserved word, nor `types`.
      const stem = /^\p{Lu}\p{ID_Continue}*$/u.test(name) ? name : 'Imported';
      local = stem;
      for (let count = 2; taken.has(local); count++) local = `${stem}_${count}`;
      taken.add(local);
      locals.set(key, local);
      const binding = local === name ? name : `${nameOf(name)} as ${local}`;
      bindings.set(from, [...(bindings.get(from) ?? []), binding]);
    }
    return new Code(
      `() => ${local}${members.map(accessOf).join('')}${isClosed ? ' as never' : ''}`,
    );
  };

  // Controllers are imported first, so that DTOs that import each other load in their usual order.
  const controllers = types.controllers.map(({ name, type, methods }) => ({
    name,
    type: type && lazy(type),
    methods,
  }));
  const classes = Object.fromEntries(
    Object.entries(types.classes).map(([key, at]) => [key, lazy(at)]),
  );
  const value = { format: 1, definitions: types.definitions, classes, controllers };
  const imports = [
    `import type { RpcTypes } from 'nestjs-jsonrpc-kit';`,
    ...[...bindings].map(
      ([from, names]) =>
        `import { ${names.join(', ')} } from ${quote(specifierOf(from, out, isEsm, options))};`,
    ),
  ];
  // A formatter's changes would make `--check` fail.
  return [
    HEADER,
    ...imports.map((line) => `${line} // prettier-ignore`),
    '',
    '// prettier-ignore',
    `export const types: RpcTypes = ${literal(value, '')};`,
    '',
  ].join('\n');
}

function isEsmFile(file: string): boolean {
  if (/\.[cm]ts$/.test(file)) return file.endsWith('.mts');
  const manifest = findUp(dirname(file), 'package.json');
  return manifest !== undefined && (readJson(manifest) as { type?: unknown }).type === 'module';
}

function specifierOf(
  from: string,
  out: string,
  isEsm: boolean,
  options: TS.CompilerOptions,
): string {
  if (!isAbsolute(from)) return from;
  const steps = relative(dirname(out), from).replaceAll(sep, '/');
  const path = steps.startsWith('../') ? steps : `./${steps}`;
  const keepsExtension = options.allowImportingTsExtensions && !/\.d\.[cm]?ts$/.test(path);
  if (keepsExtension) return path;
  // In a CommonJS project, Jest and webpack would not find the source of a `.js`.
  return path.replace(/(?:\.d)?\.([cm]?)tsx?$/, (_, kind: string) =>
    isEsm || kind ? `.${kind}js` : '',
  );
}

function literal(value: unknown, indent: string): string {
  if (value instanceof Code) return value.text;
  if (typeof value === 'string') return quote(value);
  if (typeof value === 'bigint') return `BigInt('${value}')`;
  if (typeof value !== 'object' || value === null) return String(value);

  const inner = `${indent}  `;
  const isList = Array.isArray(value);
  const items = isList
    ? value.map((item) => literal(item, inner))
    : Object.entries(value)
        .filter(([, member]) => member !== undefined)
        .map(([key, member]) => `${keyOf(key)}: ${literal(member, inner)}`);
  const [open, close] = isList ? '[]' : '{}';
  const line = items.join(', ');
  if (line.includes('\n') || inner.length + line.length > WIDTH)
    return `${open}\n${items.map((item) => `${inner}${item},\n`).join('')}${indent}${close}`;
  return isList || line === '' ? `${open}${line}${close}` : `{ ${line} }`;
}

// In a literal, a plain `__proto__` would set the prototype.
function keyOf(key: string): string {
  if (key === '__proto__') return `['__proto__']`;
  return /^[A-Za-z_$][\w$]*$/.test(key) ? key : quote(key);
}

function nameOf(name: string): string {
  return IDENTIFIER.test(name) ? name : quote(name);
}

function accessOf(name: string): string {
  return IDENTIFIER.test(name) ? `.${name}` : `[${quote(name)}]`;
}

function quote(text: string): string {
  const inside = JSON.stringify(text).slice(1, -1).replaceAll('\\"', '"').replaceAll("'", "\\'");
  return `'${escapeControls(inside)}'`;
}
