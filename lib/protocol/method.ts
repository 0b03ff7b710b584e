/** A class, as a value: a DTO, or `String`, `Number`, `Boolean`, `BigInt`, `Date`, `Array`. */
export type RpcClass = (abstract new (...args: never[]) => unknown) | BigIntConstructor;

/** A class, or `[Class]` for an array of it. */
export type RpcType = RpcClass | readonly [RpcClass];

/** A JSON Schema, or a Standard Schema such as zod's and valibot's. */
export type RpcSchema = object;

/** How DTOs are transformed and validated. The names are those of Nest's `ValidationPipe`. */
export interface RpcValidationOptions {
  /** Hand the method an instance of the DTO class. Default: true. */
  transform?: boolean;
  /** Let through only the properties that have a rule. Default: true. */
  whitelist?: boolean;
  /** Refuse unknown params, where otherwise they are dropped. Default: true. */
  forbidNonWhitelisted?: boolean;
  groups?: string[];
  always?: boolean;
  strictGroups?: boolean;
  skipMissingProperties?: boolean;
  skipNullProperties?: boolean;
  skipUndefinedProperties?: boolean;
  stopAtFirstError?: boolean;
  dismissDefaultMessages?: boolean;
  forbidUnknownValues?: boolean;
  /** Options for class-transformer. */
  transformOptions?: object;
}

/** Options of one method. */
export interface RpcMethodOptions {
  /** Makes it `name@version`. The bare name goes to the highest version. */
  version?: number;
  /** Marks it in lists and documents; a string says what to use instead. It still runs. */
  deprecated?: boolean | string;
  /** The endpoints it is on. Default: its controller's, else `['default']`. */
  endpoints?: readonly string[];
  /** A DTO class, a JSON Schema or a Standard Schema for the whole params. */
  params?: RpcClass | RpcSchema;
  /** Overrides the endpoint's `validation`. */
  validation?: RpcValidationOptions | false;
  /** Overrides `limits.timeoutMs`. */
  timeoutMs?: number;
  /** Sends only what `result` declares, and fails a value that does not fit. Default: the endpoint's. */
  strictResults?: boolean;
  /** This and all that follow are for the documents alone, but that `strictResults` reads `result`. */
  summary?: string;
  description?: string;
  /** Default: its namespace. */
  tags?: readonly string[];
  /** The result, or each event. Default: the declared return type, where the compiler recorded one. */
  result?: RpcType | RpcSchema;
  errors?: readonly (((new () => Error) & { code: number }) | { code: number; message: string })[];
  examples?: readonly { name?: string; params?: object; result?: unknown }[];
  [extension: `x-${string}`]: unknown;
}

/** One param, as a caller sees it. */
export interface RpcParamInfo {
  readonly name: string;
  readonly required: boolean;
  /** It takes all remaining positions; `type` is that of each. */
  readonly rest?: boolean;
  readonly type?: RpcType | undefined;
  readonly schema?: RpcSchema | undefined;
  readonly default?: unknown;
  /** From the `@param` of the method's doc comment. */
  readonly description?: string | undefined;
  /** The DTO class that it is a property of. */
  readonly owner?: RpcClass;
}

/** The one description of a method, which the router, the CLI and every document read. */
export interface RpcMethodInfo {
  /** The canonical name, with `@version` if it has one. */
  readonly name: string;
  /** Its other names. */
  readonly aliases: readonly string[];
  /** Calling it opens a subscription. */
  readonly isSubscription: boolean;
  /** `Class.method`. */
  readonly source: string;
  /** The params, in the order of their positions. */
  readonly params: readonly RpcParamInfo[];
  /** Set when it takes params whose names are not known, such as an interface or an array. */
  readonly openParams: RpcParamInfo | undefined;
  /** Its options. `validation` is what applies, after the endpoint's and the defaults. */
  readonly options: Readonly<RpcMethodOptions>;
}
