interface Schema {
  type?: string | string[];
  format?: string;
  $ref?: string;
}

/** The part of an OpenRPC method that is read here. */
interface Described {
  name: string;
  summary?: string;
  description?: string;
  params: { required?: boolean; schema: Schema; 'x-rest'?: boolean }[];
  result?: { schema: Schema };
  'x-params'?: Schema;
  'x-event'?: Schema;
}

interface StandIn {
  method: string;
  params: unknown;
  present: (result: never) => unknown;
}

const TYPES: Record<string, string | undefined> = {
  string: 'string',
  integer: 'int',
  number: 'double',
  boolean: 'boolean',
  array: 'array',
  object: 'struct',
  null: 'nil',
};

const describing =
  (present: (method: Described) => unknown) =>
  (method: unknown): StandIn => ({ method: 'rpc.describe', params: { method }, present });

/** Each `system.` method as a call of what `docs()` publishes, so that the same auth covers both. */
export const INTROSPECTION = new Map<string, (name: unknown) => StandIn>([
  ['system.listMethods', () => ({ method: 'rpc.discover', params: undefined, present: namesIn })],
  ['system.methodHelp', describing(helpOf)],
  ['system.methodSignature', describing(signaturesOf)],
]);

function namesIn({ methods }: { methods: Described[] }): string[] {
  const names = methods
    .filter((method) => !method['x-event'])
    .map(({ name }) => name.replaceAll('/', '.'));
  return [...names, ...INTROSPECTION.keys(), 'system.multicall'];
}

function helpOf({ summary, description }: Described): string {
  return [summary, description].filter(Boolean).join('\n\n');
}

/** One signature for each count of params. By convention, what is no array means "not known". */
function signaturesOf({ params, result, 'x-params': open }: Described): unknown {
  const types = [result, ...params].map((part) => typeOf(part?.schema ?? {}));
  if (open || types.includes(undefined) || params.some((param) => param['x-rest'])) return 'undef';
  const least = params.findLastIndex(({ required }) => required) + 1;
  return types.slice(least).map((_, more) => types.slice(0, least + more + 1));
}

function typeOf({ type = [], format, $ref }: Schema): string | undefined {
  if ($ref) return 'struct';
  if (format === 'date-time') return 'dateTime.iso8601';
  const [first = ''] = [type].flat();
  return TYPES[first];
}
