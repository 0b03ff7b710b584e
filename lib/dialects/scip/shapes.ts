import { isISO8601 } from 'class-validator';
import { isRecord } from '../../support/check-options.js';

/** What is wrong, in the form of Standard Schema. */
export interface Issue {
  path: (string | number)[];
  code: string;
  message: string;
}

/** Reads a value into its canonical form, and describes it for the documents. */
export interface Shape {
  read(value: unknown, path: Issue['path'], issues: Issue[]): unknown;
  schema: Record<string, unknown>;
}

type Field = Shape & { isOptional?: boolean; short?: string };
type Fields = Record<string, unknown>;

const MAX_ISSUES = 100;

function report(issues: Issue[], path: Issue['path'], code: string, what: string): undefined {
  if (issues.length < MAX_ISSUES)
    issues.push({ path, code, message: `${path.at(-1) ?? 'params'} ${what}` });
  return undefined;
}

function scalar(
  test: (value: unknown) => boolean,
  code: string,
  expected: string,
  schema: Shape['schema'],
): Shape {
  return {
    schema,
    read: (value, path, issues) =>
      test(value) ? value : report(issues, path, code, `must be ${expected}`),
  };
}

function listOf(item: Shape): Shape {
  return {
    schema: { type: 'array', items: item.schema },
    read: (value, path, issues) =>
      Array.isArray(value)
        ? value.map(
            (each, index) =>
              issues.length < MAX_ISSUES && item.read(each, [...path, index], issues),
          )
        : report(issues, path, 'isArray', 'must be an array'),
  };
}

/** `objection` names what is wrong with the fields taken together. */
function objectOf(
  fields: Record<string, Field>,
  objection?: (read: Fields) => string | false,
): Shape {
  const entries = Object.entries(fields);
  const known = new Set(entries.flatMap(([name, { short }]) => [name, short]));
  return {
    schema: {
      type: 'object',
      properties: Object.fromEntries(entries.map(([name, { schema }]) => [name, schema])),
      required: entries.filter(([, { isOptional }]) => !isOptional).map(([name]) => name),
    },
    read(given, path, issues) {
      if (!isRecord(given)) return report(issues, path, 'isObject', 'must be an object');
      const before = issues.length;
      const read: Fields = {};
      for (const [name, field] of entries) {
        // Java peers write null for what they leave out.
        const value = given[name] ?? (field.short && given[field.short]) ?? undefined;
        if (value !== undefined) read[name] = field.read(value, [...path, name], issues);
        else if (!field.isOptional) report(issues, [...path, name], 'isDefined', 'is required');
      }
      for (const [key, value] of Object.entries(given))
        if (!known.has(key) && value !== null)
          report(issues, [...path, key], 'whitelistValidation', 'should not exist');
      const wrong = issues.length === before && objection?.(read);
      return wrong ? report(issues, path, 'oneOf', wrong) : read;
    },
  };
}

const optional = (shape: Shape, short?: string): Field => ({ ...shape, isOptional: true, short });
const required = (shape: Shape, short: string): Field => ({ ...shape, short });

function holdsSchema(text: unknown): boolean {
  try {
    return typeof text === 'string' && isRecord(JSON.parse(text));
  } catch {
    return false;
  }
}

const text = scalar((value) => typeof value === 'string', 'isString', 'a string', {
  type: 'string',
});
const name = scalar(
  (value) => typeof value === 'string' && value !== '',
  'isNotEmpty',
  'a non-empty string',
  { type: 'string', minLength: 1 },
);
const url = scalar(
  (value) => typeof value === 'string' && /^https?:/i.test(value) && URL.canParse(value),
  'isUrl',
  'an HTTP URL',
  { type: 'string', format: 'uri' },
);
const time = scalar(
  (value) => isISO8601(value, { strict: true }),
  'isIso8601',
  'an ISO 8601 time',
  { type: 'string', format: 'date-time' },
);
const doc = scalar(
  (value) => typeof value === 'number' && value >= 0 && value <= 100,
  'isNumber',
  'a number from 0 to 100',
  { type: 'number', minimum: 0, maximum: 100 },
);
const seconds = scalar(
  (value) => typeof value === 'number' && value >= 0,
  'isNumber',
  'a number of seconds',
  { type: 'number', minimum: 0 },
);
const type = scalar(
  (value) => isRecord(value) || holdsSchema(value),
  'isSchema',
  'a JSON Schema, or a string that holds one',
  { type: ['object', 'string'] },
);
const code = scalar(Number.isSafeInteger, 'isInt', 'an integer', { type: 'integer' });
const value = optional({ read: (given) => given, schema: {} });

const parameters = listOf(objectOf({ name: text, type, value }));
const correlationIdentifier = optional(text, 'corrId');
const target = {
  eventIdentifier: optional(name, 'eventId'),
  functionIdentifier: optional(name, 'functionId'),
  parameters: required(parameters, 'params'),
};
const occurrence = {
  parameters: required(listOf(objectOf({ name: text, type: optional(type), value })), 'params'),
  isoTimestamp: required(time, 'timestamp'),
};

const oneIdentifier = (read: Fields): string | false =>
  !read.eventIdentifier === !read.functionIdentifier &&
  'must have either eventIdentifier or functionIdentifier';

const query = objectOf(
  {
    ...target,
    filter: optional(text),
    timeframe: optional(objectOf({ from: optional(time), to: optional(time) })),
  },
  oneIdentifier,
);

/** The params of each method. Each takes the short keys too, and gives the long ones. */
export const PARAMS = {
  Invoke: objectOf({
    functionIdentifier: required(name, 'functionId'),
    inputs: parameters,
    outputs: parameters,
    callbackUrl: optional(url, 'callback'),
    correlationIdentifier,
    doc: optional(doc),
    timeout: optional(seconds),
    signature: optional(text),
  }),
  Subscribe: objectOf(
    {
      ...target,
      callbackUrl: required(url, 'callback'),
      correlationIdentifier,
      doc: optional(doc),
      filter: optional(text),
    },
    oneIdentifier,
  ),
  Unsubscribe: objectOf(
    { ...target, parameters: optional(parameters, 'params'), correlationIdentifier },
    (read) =>
      Boolean(read.eventIdentifier ?? read.functionIdentifier ?? read.parameters) &&
      (oneIdentifier(read) || (!read.parameters && 'must have parameters beside an identifier')),
  ),
  Query: {
    ...query,
    read(given, path, issues) {
      // toolscip has the time frame as two keys.
      const { startTime: from, endTime: to, ...rest } = Object(given) as Fields;
      return query.read((from ?? to) ? { timeframe: { from, to }, ...rest } : given, path, issues);
    },
  },
  ReceiveCallback: objectOf({
    ...occurrence,
    correlationIdentifier,
    errorCode: optional(code),
    errorMessage: optional(text),
  }),
} satisfies Record<string, Shape>;

/** The result of `Query`. */
export const QUERY_RESULT = objectOf({ occurrences: listOf(objectOf(occurrence)) });

/** The error of a reply. */
export const ERROR = objectOf({ code, message: text, data: value });

/** A shape as a Standard Schema, which is how a method takes it. */
export function asSchema(shape: Shape): object {
  const validate = (given: unknown): object => {
    const issues: Issue[] = [];
    const read = shape.read(given, [], issues);
    return issues.length > 0 ? { issues } : { value: read };
  };
  return {
    '~standard': {
      version: 1,
      vendor: 'scip',
      validate,
      jsonSchema: { input: () => shape.schema },
    },
  };
}
