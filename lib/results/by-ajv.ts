import type { Ajv, Options } from 'ajv';
import { stringifyJson } from '../protocol/json/stringify-json.js';
import type { JsonSchema } from '../schema/json-schema.js';
import peer from '../support/peer.cjs';
import { Misfit, type Shape } from './shape.js';

/** Has Ajv judge what a shape lets out, for the keywords that shapes do not know. */
export class AjvJudge {
  #ajv: Ajv | undefined;

  constructor(private readonly document: object) {}

  /** Throws, with the command to install it, if Ajv is missing. `keyword` is what needs it. */
  after(shape: Shape, schema: JsonSchema, keyword: string): Shape {
    this.#ajv ??= createAjv(`strictResults, for a result with "${keyword}",`);
    const validate = this.#ajv.compile({ ...schema, ...this.document });
    return (value) => {
      const shaped = shape(value);
      if (shaped instanceof Misfit || validate(JSON.parse(stringifyJson(shaped)))) return shaped;
      return new Misfit(`breaks the schema's "${validate.errors?.[0]?.keyword}"`);
    };
  }
}

function createAjv(feature: string): Ajv {
  const AjvClass = peer.loadPeer('ajv', feature) as new (options: Options) => Ajv;
  const ajv = new AjvClass({
    strict: false,
    logger: false,
    ownProperties: true,
    validateSchema: false,
    addUsedSchema: false,
  });
  (peer.loadPeer('ajv-formats', feature) as (ajv: Ajv) => void)(ajv);
  return ajv;
}
