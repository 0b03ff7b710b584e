import type { OpenRpcDocument, OpenRpcMethod } from '../openrpc-types.js';
import { alternativesOf, listOf } from '../../schema/compose.js';
import { comment, TypeWriter } from './type-writer.js';

/** The map of methods for `createClient<Methods>()`, and the named types. */
export function toTypeScript(document: OpenRpcDocument): string {
  const writer = new TypeWriter(document);
  const types = Object.entries(document.components?.schemas ?? {}).map(
    ([key, schema]) =>
      `${comment([schema.description], '')}export type ${writer.names.get(key)} = ${writer.write(schema, '')};\n`,
  );
  const entries = new Map<string, string>();
  for (const method of document.methods) {
    const outcome = method['x-event']
      ? `event: ${writer.write(method['x-event'], '    ')}`
      : `result: ${writer.write(method.result?.schema, '    ')}`;
    const head = comment(
      [method.summary, method.description, method.deprecated && '@deprecated'],
      '  ',
    );
    for (const name of [method.name, ...(method['x-aliases'] ?? [])]) {
      entries.set(
        name,
        `${head}  ${JSON.stringify(name)}: {\n    ${paramsOf(method, writer, document)};\n    ${outcome};\n  };\n`,
      );
    }
  }
  const title = comment(
    [
      `${document.info.title} ${document.info.version}`,
      'Written by nest-rpc docs; changes here will be lost.',
    ],
    '',
  );
  return [
    ...types,
    `${title}export interface Methods {\n${[...entries.values()].join('')}}\n`,
  ].join('\n');
}

function paramsOf(method: OpenRpcMethod, writer: TypeWriter, document: OpenRpcDocument): string {
  const { params, paramStructure = 'either' } = method;
  if (method['x-params']) {
    const type = writer.write(method['x-params']);
    const forms = [...alternativesOf(method['x-params'], document)];
    const isRequired =
      forms.length > 0 && forms.every(({ required }) => listOf(required).length > 0);
    return `params${isRequired ? '' : '?'}: ${type === 'unknown' ? 'object' : type}`;
  }
  const required = params.filter((param) => param.required).map(({ name }) => name);
  const lastRequired = params.findLastIndex((param) => param.required);
  const positions = params.map(({ schema, 'x-rest': isRest }, index) => {
    const type = writer.write(schema);
    return isRest ? `...Array<${type}>` : index > lastRequired ? `(${type})?` : type;
  });
  const properties = Object.fromEntries(params.map(({ name, schema }) => [name, schema]));
  const forms = [
    paramStructure !== 'by-position' &&
      writer.write({ type: 'object', properties, required, additionalProperties: false }, '    '),
    paramStructure !== 'by-name' && `[${positions.join(', ')}]`,
  ];
  return `params${lastRequired < 0 ? '?' : ''}: ${forms.filter(Boolean).join(' | ')}`;
}
