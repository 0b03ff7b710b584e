import { realpathSync, statSync } from 'node:fs';
import { basename, extname } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { JsonSchema } from '../describe/openrpc-types.js';
import { listOf, stepsOf, valueAt } from '../schema/compose.js';
import { isRecord } from '../support/check-options.js';
import { shown } from './app/files.js';
import { CliError, EXIT } from './errors.js';
import { readJsonFile } from './input.js';

const MAX_FILES = 5000;
const MAX_HOPS = 32;
/** A URL, or a path on another host. */
const REMOTE = /^([a-z][a-z\d+.-]*:|[\\/]{2})/i;
const DATA = ['const', 'enum', 'default', 'example', 'examples'];
const BY_NAME = /^(properties|patternProperties|definitions|\$defs|dependencies|dependentSchemas)$/;

type Kind = 'schema' | 'method' | 'descriptor' | 'pairing' | 'plain';

/** The fields of each kind of object that may hold references. All others are data. */
const FIELDS: Record<string, Record<string, Kind>> = {
  method: {
    params: 'descriptor',
    result: 'descriptor',
    errors: 'plain',
    tags: 'plain',
    links: 'plain',
    examples: 'pairing',
    'x-params': 'schema',
    'x-event': 'schema',
  },
  descriptor: { schema: 'schema' },
  pairing: { params: 'plain', result: 'plain' },
  components: {
    contentDescriptors: 'descriptor',
    errors: 'plain',
    tags: 'plain',
    links: 'plain',
    examples: 'plain',
    examplePairings: 'pairing',
    examplePairingObjects: 'pairing',
  },
};

interface Target {
  file: string;
  fragment: string;
  value: unknown;
}

/**
 * Takes what a document's `$ref`s find in other files into the document, in place. Schemas join
 * `components.schemas`, as they may be recursive; all else replaces its reference.
 */
export async function bundle(document: unknown, path: string): Promise<void> {
  if (!isRecord(document)) return;
  // A pipe, such as the shell's <(...), has no files beside it.
  if (statSync(path).isFile()) await new Bundler(document, realpathSync(path)).run();
}

class Bundler {
  readonly #files = new Map<string, unknown>();
  readonly #schemas = new Map<string, unknown>();
  /** The name of each schema that was taken in. */
  readonly #names = new Map<unknown, string>();
  /** Each schema that was met, and its file. */
  readonly #met = new Map<unknown, string>();

  constructor(
    private readonly document: JsonSchema,
    private readonly root: string,
  ) {
    this.#files.set(root, document);
  }

  async run(): Promise<void> {
    const { document, root } = this;
    const components = isRecord(document.components) ? document.components : {};
    for (const [name, schema] of Object.entries(components.schemas ?? {}))
      await this.#declare(name, schema);
    if (document.methods) document.methods = await this.#take(document.methods, 'method', root);
    for (const [field, kind] of Object.entries(FIELDS.components ?? {})) {
      const group = components[field];
      if (!isRecord(group)) continue;
      for (const key of Object.keys(group)) group[key] = await this.#take(group[key], kind, root);
    }
    // The map grows as it is read.
    for (const [schema, file] of this.#met) await this.#visit(schema, file);
    if (this.#names.size > 0)
      document.components = { ...components, schemas: Object.fromEntries(this.#schemas) };
  }

  /** A named schema that is only a reference to a file gives its name to what is there. */
  async #declare(name: string, schema: unknown): Promise<void> {
    const isAlias = isRecord(schema) && Object.keys(schema).length === 1;
    const target = isAlias ? await this.#find(schema, this.root) : undefined;
    if (target && target.file !== this.root && !this.#names.has(target.value))
      return this.#add(name, target);
    this.#schemas.set(name, schema);
    this.#meet(schema, this.root);
  }

  async #take(node: unknown, kind: Kind, file: string, hops = 0): Promise<unknown> {
    if (kind === 'schema') {
      this.#meet(node, file);
      return node;
    }
    if (Array.isArray(node)) {
      const items: unknown[] = [];
      for (const item of node)
        items.push(isRecord(item) ? await this.#take(item, kind, file) : item);
      return items;
    }
    if (!isRecord(node)) return node;
    const own = { ...node };
    for (const [field, inner] of Object.entries(FIELDS[kind] ?? {})) {
      if (field in own) own[field] = await this.#take(own[field], inner, file);
    }
    const target = await this.#find(node, file);
    if (!target) return own;
    if (hops > MAX_HOPS) throw failure(node.$ref, file, 'it leads back to itself');
    const taken = await this.#take(target.value, kind, target.file, hops + 1);
    delete own.$ref;
    return isRecord(taken) ? { ...taken, ...own } : taken;
  }

  async #visit(schema: unknown, file: string): Promise<void> {
    for (const item of listOf(schema)) this.#meet(item, file);
    if (!isRecord(schema)) return;
    for (const [key, value] of Object.entries(schema)) {
      if (DATA.includes(key) || key.startsWith('x-')) continue;
      this.#meet(BY_NAME.test(key) && isRecord(value) ? Object.values(value) : value, file);
    }
    const target = await this.#find(schema, file);
    if (!target) return;
    if (target.file === this.root) {
      schema.$ref = target.fragment;
      return this.#meet(target.value, this.root);
    }
    const name = this.#names.get(target.value) ?? this.#freeName(target);
    this.#add(name, target);
    const step = encodeURIComponent(name.replaceAll('~', '~0').replaceAll('/', '~1'));
    schema.$ref = `#/components/schemas/${step}`;
  }

  #meet(schema: unknown, file: string): void {
    if (typeof schema === 'object' && !this.#met.has(schema)) this.#met.set(schema, file);
  }

  #add(name: string, { value, file }: Target): void {
    if (isRecord(value)) {
      // Its references now start from the document, and an `$id` would say otherwise.
      delete value.$id;
      delete value.$schema;
    }
    this.#names.set(value, name);
    this.#schemas.set(name, value);
    this.#meet(value, file);
  }

  #freeName({ file, fragment }: Target): string {
    const wanted = stepsOf(fragment).at(-1) || basename(file, extname(file));
    const stem = wanted.replace(/[^\w.-]/g, '_');
    let name = stem;
    for (let count = 2; this.#schemas.has(name); count++) name = `${stem}${count}`;
    return name;
  }

  /** Where a node's `$ref` leads. A URL is left to fail where it is needed, as is a dead end in the document. */
  async #find({ $ref: ref }: JsonSchema, from: string): Promise<Target | undefined> {
    if (typeof ref !== 'string' || REMOTE.test(ref.trim())) return undefined;
    const [, path = '', fragment = '#'] = /^([^#]*)(#.*)?$/s.exec(ref) ?? [];
    const file = path ? await this.#load(path, ref, from) : from;
    const value = valueAt(fragment, this.#files.get(file));
    if (value !== undefined) return { file, fragment, value };
    if (!path && from === this.root) return undefined;
    throw failure(ref, from, `${shown(file)} has nothing at ${fragment}`);
  }

  async #load(path: string, ref: string, from: string): Promise<string> {
    try {
      const base = pathToFileURL(from);
      const url = new URL(path.replace(/%(?![\da-f]{2})/gi, '%25'), base);
      if (url.host !== base.host) throw new Error('it is on another host');
      const named = fileURLToPath(url);
      if (!statSync(named, { throwIfNoEntry: false })?.isFile())
        throw new Error(`there is no file ${shown(named)}`);
      const file = realpathSync(named);
      if (this.#files.has(file)) return file;
      if (this.#files.size >= MAX_FILES) throw new Error(`there are over ${MAX_FILES} files`);
      this.#files.set(file, await readJsonFile(file, shown(file)));
      return file;
    } catch (error) {
      throw failure(ref, from, (error as Error).message.replace(/\.$/, ''));
    }
  }
}

function failure(ref: unknown, file: string, cause: string): CliError {
  return new CliError(
    `The reference ${JSON.stringify(ref)} in ${shown(file)} cannot be followed: ${cause}.`,
    EXIT.usage,
  );
}
