import { stringifyJson } from '../../protocol/json/stringify-json.js';
import type {
  ContentDescriptor,
  JsonSchema,
  OpenRpcDocument,
  OpenRpcMethod,
} from '../openrpc-types.js';
import { sampleRequest } from '../sample.js';
import { flatten, listOf, membersOf } from '../../schema/compose.js';
import { escapeHtml, escapeMarkdown } from './escape.js';
import { TypeWriter } from './type-writer.js';

/** How one kind of file spells the parts of a manual. Each takes plain text. */
interface Markup {
  heading(level: number, text: string): string;
  paragraph(text: string): string;
  table(head: string[], rows: string[][]): string;
  json(text: string): string;
}

const oneLine = (text: string): string => text.replace(/\s+/g, ' ');
const markdownRow = (cells: string[]): string =>
  `| ${cells.map((cell) => escapeMarkdown(oneLine(cell))).join(' | ')} |`;
const htmlRow = (tag: string, cells: string[]): string =>
  `<tr>${cells.map((cell) => `<${tag}>${escapeHtml(cell)}</${tag}>`).join('')}</tr>`;

const MARKDOWN: Markup = {
  heading: (level, text) => `${'#'.repeat(level)} ${escapeMarkdown(oneLine(text))}`,
  paragraph: escapeMarkdown,
  table: (head, rows) =>
    [markdownRow(head), `|${' --- |'.repeat(head.length)}`, ...rows.map(markdownRow)].join('\n'),
  // No line of JSON starts with a backtick, so none can end the block.
  json: (text) => `\`\`\`json\n${text}\n\`\`\``,
};

const HTML: Markup = {
  heading: (level, text) => `<h${level}>${escapeHtml(text)}</h${level}>`,
  paragraph: (text) => `<p>${escapeHtml(text)}</p>`,
  table: (head, rows) =>
    `<table>\n${[htmlRow('th', head), ...rows.map((row) => htmlRow('td', row))].join('\n')}\n</table>`,
  json: (text) => `<pre>${escapeHtml(text)}</pre>`,
};

const STYLE =
  'body{font:16px/1.5 system-ui,sans-serif;max-width:56rem;margin:2rem auto;padding:0 1rem}p{white-space:pre-line}' +
  'table{border-collapse:collapse}td,th{border:1px solid #ccc;padding:.2rem .6rem;text-align:left}pre{background:#f4f4f4;padding:.8rem;overflow:auto}';
const NOTED = [
  'format',
  'x-format',
  'pattern',
  'minimum',
  'maximum',
  'exclusiveMinimum',
  'exclusiveMaximum',
  'minLength',
  'maxLength',
  'minItems',
  'maxItems',
  'default',
];

/** A manual in Markdown. */
export function toMarkdown(document: OpenRpcDocument): string {
  return `${blocks(document, MARKDOWN).join('\n\n')}\n`;
}

/** A manual as one HTML file, with no script. */
export function toHtml(document: OpenRpcDocument): string {
  const head = `<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n<title>${escapeHtml(document.info.title)}</title>\n<style>${STYLE}</style>`;
  return `${[head, ...blocks(document, HTML)].join('\n')}\n</html>\n`;
}

function blocks(document: OpenRpcDocument, markup: Markup): string[] {
  const writer = new TypeWriter(document);
  const prose = (...texts: unknown[]): string[] =>
    texts.flatMap((text) => (typeof text === 'string' && text ? markup.paragraph(text) : []));
  const table = (head: string[], rows: string[][]): string[] =>
    rows.length > 0 ? [markup.table(head, rows)] : [];
  const members = (title: string, list: ContentDescriptor[]): string[] =>
    table(
      [title, 'Type', 'Required', 'Notes'],
      list.map((member) => [
        (member['x-rest'] ? '...' : '') + member.name,
        writer.write(member.schema),
        member.required ? 'yes' : 'no',
        notesOn(member, document),
      ]),
    );

  const methodBlocks = (method: OpenRpcMethod): string[] => [
    markup.heading(3, method.name + (method.deprecated ? ' (deprecated)' : '')),
    ...prose(
      method.summary,
      method.description,
      method['x-aliases'] && `Also: ${method['x-aliases'].join(', ')}`,
    ),
    ...members('Param', method.params),
    ...prose(
      method['x-params'] && `Params: ${writer.write(method['x-params'])}`,
      method['x-event']
        ? `A subscription. Events: ${writer.write(method['x-event'])}`
        : `Result: ${writer.write(method.result?.schema)}`,
    ),
    ...table(
      ['Error', 'Message'],
      (method.errors ?? []).map(({ code, message }) => [String(code), String(message)]),
    ),
    markup.json(stringifyJson(sampleRequest(method, document), 'number', 2)),
  ];
  const typeBlocks = ([key, schema]: [string, JsonSchema]): string[] => {
    const { flat, choices } = flatten(schema, document);
    const rows = membersOf(flat).map(([name, own]) => ({
      name,
      schema: own as JsonSchema,
      required: listOf(flat.required).includes(name),
    }));
    // The table holds what every value has. Alternatives need the type as well.
    const isTableEnough = rows.length > 0 && choices.length === 0 && listOf(flat.type).length < 2;
    return [
      markup.heading(3, writer.names.get(key) ?? key),
      ...prose(schema.description, !isTableEnough && writer.write(schema)),
      ...members('Property', rows),
    ];
  };

  const groupOf = (method: OpenRpcMethod): string => method.tags?.[0]?.name ?? 'Methods';
  const types = Object.entries(document.components?.schemas ?? {});
  return [
    markup.heading(1, `${document.info.title} ${document.info.version}`),
    ...prose(document.info.description),
    ...[...new Set(document.methods.map(groupOf))].flatMap((group) => [
      markup.heading(2, group),
      ...document.methods.filter((method) => groupOf(method) === group).flatMap(methodBlocks),
    ]),
    ...(types.length > 0 ? [markup.heading(2, 'Types'), ...types.flatMap(typeBlocks)] : []),
  ];
}

function notesOn(
  { description, schema: given }: ContentDescriptor,
  document: OpenRpcDocument,
): string {
  const schema = flatten(given, document).flat;
  const keywords = NOTED.flatMap((key) =>
    schema[key] === undefined ? [] : `${key} ${stringifyJson(schema[key])}`,
  );
  return [description ?? (schema.description as string | undefined), keywords.join(', ')]
    .filter(Boolean)
    .join(' ');
}
