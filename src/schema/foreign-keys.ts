// Unknown keys in a map are the user's own. But some are surely meant for pgx, and would do nothing without a word.
import { distance } from 'fastest-levenshtein';
import { type Document, isPlainObject } from '../values/kinds';
import type { Findings } from './model';
import { FIELD_SHAPES, SCHEMA_SHAPES } from './shapes';

/** Keys, and what pgx has in their place. */
function adviceBy(entries: [keys: string, advice: string][]): ReadonlyMap<string, string> {
  return new Map(entries.flatMap(([keys, advice]) => keys.split(' ').map((key) => [key, advice])));
}

const EXPIRY = 'pgx has no expiry, so erase old documents from a scheduled job';
const SPARSE = 'leave it out, since unique ignores absent and null';

const ON_FIELDS = adviceBy([
  ['default', 'use defval'],
  ['ref', 'use jointype'],
  ['select hidden', 'use the instance option hidden'],
  ['trim', 'use a validate that transforms, as z.string().trim()'],
  ['lowercase uppercase', 'use encode, which applies to filters too, or a validate that transforms'],
  ['min max minlength maxlength minLength maxLength match', 'use validate, as z.number().min(0), or jsonSchema'],
  ['sparse', SPARSE],
  ['get', 'use parse'],
  ['set', 'use encode, or a validate that transforms'],
  ['immutable', 'use permissions, or a beforeUpdate hook'],
  ['expires expireAfterSeconds', EXPIRY],
]);

const ON_SCHEMAS = adviceBy([
  ['timestamps', "declare two timestamptz fields, both with defval: 'now()' and one with onUpdate: 'now()'"],
  ['hooks pre post', 'use the instance option hooks'],
  ['virtuals', 'use the instance option virtuals'],
  ['hidden', 'use the instance option hidden'],
  ['scope scopes', 'use the instance option scopes'],
  ['hashName', 'use the instance option hashName'],
  ['collection', 'use tableName'],
  ['expires expireAfterSeconds', EXPIRY],
]);

const ON_INDEXES = adviceBy([
  ['partialFilterExpression', 'use where'],
  ['sparse', SPARSE],
  ['expires expireAfterSeconds', EXPIRY],
]);

/** One slip of the hand away: a letter missing, added or changed, two swapped, or another case. Short names are too alike. */
export function isSlipOf(key: string, known: string): boolean {
  const [a, b] = [key.toLowerCase(), known.toLowerCase()];
  const sorted = (text: string) => [...text].sort().join('');
  return a === b || (b.length > 4 && distance(a, b) <= (sorted(a) === sorted(b) ? 2 : 1));
}

/** Gives the keys that it has no advice for. */
function warnOfKeys(
  entry: Document,
  known: string[],
  advice: ReadonlyMap<string, string>,
  { warn }: Findings,
): string[] {
  return Object.keys(entry).filter((key) => {
    if (known.includes(key) || entry[key] === undefined) return false;
    const meant = known.find((each) => entry[each] === undefined && isSlipOf(key, each));
    const instead = advice.get(key) ?? (meant && `did you mean "${meant}"?`);
    if (instead) warn(`${JSON.stringify(key)} does nothing here; ${instead}`);
    return !instead;
  });
}

const COLUMN_TYPE =
  /^(text|string|varchar|int(eger|[248])?|(big|small)int|numeric|number|float[48]?|real|bool(ean)?|date|timestamp(tz)?|uuid|jsonb?|bytea)\b[\d(), ]*(\[\])?$/i;

const MONGOOSE_TYPES = new Map([
  ['String', 'text'],
  ['Number', 'float8'],
  ['Boolean', 'boolean'],
  ['Date', 'timestamptz'],
  ['Buffer', 'bytea'],
  ['ObjectId', 'varchar(31)'],
]);

/** The column type for a field that is written as in Mongoose: `String`, `{type: Number}`, `[Date]`. */
export function columnTypeForMongoose(entry: unknown): string | undefined {
  const type = isPlainObject(entry) ? entry.type : entry;
  if (typeof type === 'function') return MONGOOSE_TYPES.get(type.name.replace(/^Schema/, ''));
  const element = Array.isArray(type) && type.length === 1 ? columnTypeForMongoose(type[0]) : undefined;
  return element && `${element}[]`;
}

function looksLikeField(value: unknown): boolean {
  if (Array.isArray(value)) return value.length === 1 && typeof value[0] !== 'string' && looksLikeField(value[0]);
  const type = isPlainObject(value) ? value.type : value;
  return typeof type === 'string' ? COLUMN_TYPE.test(type) : columnTypeForMongoose(type) !== undefined;
}

export function warnOfForeignKeys(entry: Document, findingsFor: (field?: string) => Findings): void {
  const findings = findingsFor();
  const fields = isPlainObject(entry.fields) ? entry.fields : {};
  const loose = warnOfKeys(entry, Object.keys(SCHEMA_SHAPES), ON_SCHEMAS, findings).filter((key) =>
    looksLikeField(entry[key]),
  );
  if (loose.length > 0) findings.warn(`to declare ${loose.join(', ')}, put {fields: {...}} around them`);
  for (const [name, field] of Object.entries(fields))
    if (isPlainObject(field)) warnOfKeys(field, Object.keys(FIELD_SHAPES), ON_FIELDS, findingsFor(name));
  for (const index of Array.isArray(entry.indexes) ? entry.indexes.filter(isPlainObject) : []) {
    warnOfKeys(index, ['on', 'unique', 'where'], ON_INDEXES, findings);
    for (const key of [index.on].flat()) {
      const path = isPlainObject(key) ? key.col : key;
      if (typeof path !== 'string' || !path.startsWith('-') || Object.hasOwn(fields, path)) continue;
      const name = JSON.stringify(path.slice(1));
      findings.warn(
        `the index on "${path}" is on a field of that very name; write ${name}, or {col: ${name}, order: "desc"}`,
      );
    }
  }
}
