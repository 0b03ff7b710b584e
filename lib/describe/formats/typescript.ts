import type { OpenRpcDocument, OpenRpcMethod } from '../openrpc-types.js';
import { TypeNames } from './type-names.js';
import { ParamsWriter } from './type-params.js';
import { separatorOf, servicesOf } from './type-services.js';
import { comment, keyOf } from './type-text.js';
import { TypeWriter } from './type-writer.js';

/** The named types, the map for `createClient<Methods>()`, and an interface for each prefix. */
export function toTypeScript(document: OpenRpcDocument): string {
  return new TypesFile(document).write();
}

class TypesFile {
  readonly #names: TypeNames;
  readonly #received: TypeWriter;
  readonly #sent: TypeWriter;
  readonly #params: ParamsWriter;
  /** By their names and aliases. */
  readonly #methods = new Map<string, OpenRpcMethod>();

  constructor(private readonly document: OpenRpcDocument) {
    this.#names = new TypeNames(document);
    this.#received = new TypeWriter(document, this.#names.schemas);
    this.#sent = new TypeWriter(document, this.#names.claimInputs(), this.#names.builtIn('Date'));
    this.#params = new ParamsWriter(document, this.#sent);
    for (const method of document.methods) {
      for (const name of [method.name, ...(method['x-aliases'] ?? [])])
        this.#methods.set(name, method);
    }
  }

  write(): string {
    const { info, methods } = this.document;
    const title = comment(
      [`${info.title} ${info.version}`, 'Written by nest-rpc docs; changes here will be lost.'],
      '',
    );
    const entries = [...this.#methods].map(([name, method]) => this.#entry(name, method));
    const separator = separatorOf(methods);
    const services = [...servicesOf(this.#methods, separator)].map(([prefix, members]) =>
      this.#service(prefix, members, separator),
    );
    return [
      ...this.#namedTypes(),
      `${title}export interface Methods {\n${entries.join('')}}\n`,
      ...services,
    ].join('\n');
  }

  #namedTypes(): string[] {
    return Object.entries(this.document.components?.schemas ?? {}).flatMap(([key, schema]) => {
      const hasTwin = this.#sent.names.get(key) !== this.#received.names.get(key);
      return (hasTwin ? [this.#received, this.#sent] : [this.#received]).map(
        (writer) =>
          `${comment([schema.description], '')}export type ${writer.names.get(key)} = ${writer.write(schema, '')};\n`,
      );
    });
  }

  #entry(name: string, method: OpenRpcMethod): string {
    const members = [this.#params.whole(method)];
    if (method['x-event']) {
      members.push(`event: ${this.#received.write(method['x-event'], '    ')}`);
      members.push('kind: "subscription"');
    } else {
      members.push(`result: ${this.#received.write(method.result?.schema, '    ')}`);
      // Other servers' documents do not mark their subscriptions.
      if (this.document['x-invalidParams']) members.push('kind: "call"');
    }
    members.push(`errors:${errorsOf(method)}`);
    const body = members.map((member) => `    ${member};\n`).join('');
    return `${headOf(method)}  ${JSON.stringify(name)}: {\n${body}  };\n`;
  }

  #service(prefix: string, members: Map<string, OpenRpcMethod>, separator: string): string {
    const words = prefix.replace(/[\W_]+(\w?)/g, (_, letter: string) => letter.toUpperCase());
    const name = this.#names.claim(`${prefix ? words : 'Root'}Service`);
    const lines = [...members].flatMap(([key, method]) => {
      const result = this.#received.write(method.result?.schema, '  ');
      const promise = `${this.#names.builtIn('Promise')}<${result}>`;
      return this.#params
        .overloads(method)
        .map((list) => `${headOf(method)}  ${keyOf(key)}(${list}): ${promise};\n`);
    });
    const quoted = JSON.stringify(prefix);
    const client = prefix && separator !== '/' ? `, with the separator "${separator}"` : '';
    const head = comment([`For \`client.service<${name}>(${quoted})\`${client}.`], '');
    return `${head}export interface ${name} {\n  readonly "~prefix"?: ${quoted};\n${lines.join('')}}\n`;
  }
}

function headOf({ summary, description, deprecated }: OpenRpcMethod): string {
  return comment([summary, description, deprecated && '@deprecated'], '  ');
}

// The message is a comment and no literal, since a method may throw the error with another.
function errorsOf({ errors = [] }: OpenRpcMethod): string {
  const types = errors
    .filter(({ code }) => Number.isInteger(code))
    .map(
      ({ code, message }) =>
        `\n${comment([message], '      ')}      | { code: ${code}; message: string; data?: unknown }`,
    );
  return types.join('') || ' never';
}
