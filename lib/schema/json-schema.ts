/** A JSON Schema that is an object. */
export type JsonSchema = Record<string, unknown>;
