// Zod converts itself; this corrects the result for stored values, and notes what it dropped without a word.
import { optionalPeer } from '../../optional-peer';
import { DRAFT } from '../../schema/standard-schema';
import { outline, type ZodCheck, type ZodNode } from '../../schema/validator-outline';
import type { Document } from '../../values/kinds';
import { addKeywords, dateSchema, patternSchema, type SchemaConversion, urlSchema, withPath } from './conversion';

interface Visit {
  zodSchema: ZodNode;
  jsonSchema: Document;
  path: (string | number)[];
}

type CheckDef = ZodCheck['_zod']['def'];

const CONVERTED_CHECKS =
  /^(greater_than|less_than|multiple_of|(number|bigint|string)_format|(min|max)_length|length_equals|overwrite|describe|meta)$/;
const UNCONVERTED_TYPES = ['transform', 'map', 'set', 'symbol', 'function', 'nan', 'file'];
/** Zod calls these formats too, but their names would say nothing to a writer. */
const UNNAMED_FORMATS = /^(regex|starts_with|ends_with|includes|lowercase|uppercase)$/;
/** Zod has a pattern for these, but takes addresses that the pattern does not. */
const hasTruePattern = ({ pattern, format }: CheckDef) =>
  pattern !== undefined && format !== 'ipv6' && format !== 'cidrv6';
const isBound = ({ check }: CheckDef) => check === 'greater_than' || check === 'less_than';

function fieldPath(path: Visit['path']): Visit['path'] {
  const keys = [];
  for (let i = 0; i < path.length; i++) if (path[i] === 'properties') keys.push(path[++i]!);
  return keys;
}

function correctString(
  json: Document,
  checks: CheckDef[],
  conversion: SchemaConversion,
  lose: (what: string) => void,
): void {
  const formats = checks.filter(({ check }) => check === 'string_format');
  if (formats.length === 0) return;
  const hasFlags = formats.some(({ pattern }) => pattern && /[ims]/.test(pattern.flags));
  if (hasFlags || conversion.forRules) {
    delete json.pattern;
    delete json.allOf;
    for (const { pattern, format = 'regex' } of formats.filter(hasTruePattern))
      addKeywords(json, patternSchema(pattern!, conversion, UNNAMED_FORMATS.test(format) ? undefined : format));
  }
  if (!conversion.forRules) return;
  delete json.format;
  for (const check of formats) {
    if (check.format === 'url') addKeywords(json, urlSchema(conversion));
    if (check.format === 'ipv6') addKeywords(json, { format: 'ipv6' });
    else if (check.format === 'url' ? 'hostname' in check || 'protocol' in check : !hasTruePattern(check))
      lose(`the ${check.format} check`);
  }
}

function correct({ zodSchema, jsonSchema: json, path }: Visit, conversion: SchemaConversion): void {
  const { def } = zodSchema._zod;
  const lose = (what: string) => conversion.lose(withPath(what, fieldPath(path)));
  const checks = [...(def.check ? [def] : []), ...(def.checks ?? []).map((check) => check._zod.def)];
  for (const check of checks) {
    if (!CONVERTED_CHECKS.test(check.check ?? '')) lose('a refinement');
    else if (def.type === 'date' && isBound(check)) lose('a bound on a Date');
  }
  if (UNCONVERTED_TYPES.includes(def.type)) lose(`a ${def.type}`);
  if (def.type === 'pipe' && def.in!._zod.def.type !== 'transform' && def.out!._zod.def.type !== 'transform')
    lose('a check before a pipe');
  if (def.type === 'string') correctString(json, checks, conversion, lose);
  if (def.type === 'date') Object.assign(json, dateSchema(conversion));
  if (def.type === 'bigint') {
    json.type = 'integer';
    for (const { check, value, inclusive } of checks) {
      const keyword = {
        greater_than: inclusive ? 'minimum' : 'exclusiveMinimum',
        less_than: inclusive ? 'maximum' : 'exclusiveMaximum',
        multiple_of: 'multipleOf',
      }[check!];
      if (keyword && Number.isSafeInteger(Number(value))) addKeywords(json, { [keyword]: Number(value) });
      else if (keyword) lose('a bound past 2^53');
    }
  }
  if (def.type === 'object') {
    if (!def.catchall) delete json.additionalProperties;
    // Rows written before a default, or by another client, may lack its field.
    if (Array.isArray(json.required))
      json.required = json.required.filter((key: string) => !outline(def.shape![key]!).takesAbsent);
  }
  // A default may be the result of a function, and rules must be the same at every boot.
  if (conversion.forRules) delete json.default;
}

export function fromZod(validator: ZodNode, conversion: SchemaConversion): Document {
  const options = { unrepresentable: 'any', override: (visit: Visit) => correct(visit, conversion) };
  const { jsonSchema } = validator['~standard'];
  if (jsonSchema) return jsonSchema.output({ target: DRAFT, libraryOptions: options });
  // Zod Mini and the first releases of Zod 4 leave this to a function. Whoever made the validator has zod installed.
  return optionalPeer('zod/v4/core').toJSONSchema(validator, options);
}
