// One exported function's SQL signature, from its types and its tags.
import type TS from 'typescript';
import { oneOf } from '../../options/parse';
import { type FunctionSettings, VOLATILITIES } from '../options';
import type { Volatility } from '../types';
import type { Method } from '../wire/plan';
import { PRESUMED_NEW } from '../wire/plan';
import type { Hint } from '../wire/shape';
import { polymorphicArray, sampleSql } from './polymorphic';
import type { TypedSource } from './program';
import type { Column, SqlType, TypeMapper } from './sql-types';
import { namesIn, type Tag } from './tags';
import { triggerVariables } from './trigger-variables';

export interface Parameter extends Column {
  hint?: Hint;
  isOptional: boolean;
  isRest: boolean;
  admitsNull: boolean;
  /** It may be undefined, and may not be null. */
  omitsNull: boolean;
}

/** With neither `type` nor `table`, void. */
export interface Result {
  type?: SqlType;
  table?: Column[];
  isSet: boolean;
}

export interface Signature {
  exportName: string;
  /** Where the export is an object, and the function one of its methods. */
  method?: Method;
  schema: string;
  name: string;
  kind: 'plain' | 'window' | 'trigger' | 'event_trigger';
  parameters: Parameter[];
  result: Result;
  /** For a trigger; see `TriggerPlan`. */
  variables?: string[];
  volatility: Volatility;
  parallel?: string;
  refusesNull: boolean;
  grants: string[];
}

export interface Reading {
  source: TypedSource;
  types: TypeMapper;
  settings: FunctionSettings;
}

const PSEUDO_TYPE = /^(any(compatible)?(multi)?range|any|record|internal|(event_)?trigger|void|cstring)$/;

/** What a field of a composite type cannot be, a parameter or a column of a result may; `record` is only ever the whole result. */
export function typeIn(
  { types }: Reading,
  { fail }: Pick<Tag, 'fail'>,
  text: string,
  place?: 'parameter' | 'result',
): SqlType {
  const type = types.parse(text) ?? fail(`names no SQL type: ${JSON.stringify(text)}`);
  const { base, isArray } = type;
  if (typeof base !== 'string' || (place === 'result' && base === 'record' && !isArray)) return type;
  if (polymorphicArray(base) ? !place || isArray : PSEUDO_TYPE.test(base))
    fail(`cannot name the pseudo-type ${text} there; use jsonb, anyelement, anyarray or a type of your own`);
  return type;
}

function braced(tag: Tag, example: string): [type: string, rest: string] {
  const [, type, rest] = /^\{([^}]*)\}\s*(\S*)/.exec(tag.text) ?? tag.fail(`must be written as ${example}`);
  return [type!.trim(), rest!];
}

function taggedResult(reading: Reading, tag: Tag): Result {
  const [text] = braced(tag, '{int}, {setof text} or {table(id int, name text)}');
  if (/^void$/i.test(text)) return { isSet: false };
  const columns = /^table\s*\(([^]*)\)$/i.exec(text)?.[1];
  if (columns === undefined)
    return { type: typeIn(reading, tag, text.replace(/^setof\s+/i, ''), 'result'), isSet: /^setof\s/i.test(text) };
  const table = (columns.match(/(?:"[^"]*"|\([^)]*\)|[^,])+/g) ?? ['']).map((column) => {
    const [, quoted, bare, type] =
      /^\s*(?:"((?:[^"]|"")+)"|([\p{L}_][\p{L}\p{N}_$]*))\s+([^]+)$/u.exec(column) ??
      tag.fail('needs a name and a type for each column');
    return { name: quoted?.replaceAll('""', '"') ?? bare!, type: typeIn(reading, tag, type!, 'parameter') };
  });
  return { table, isSet: true };
}

function inferredResult({ source: { ts, checker }, types }: Reading, signature: TS.Signature): Result {
  const type = signature.getReturnType();
  const written = signature.getDeclaration()?.type;
  if (type.flags & (ts.TypeFlags.VoidLike | ts.TypeFlags.Never)) return { isSet: false };
  const item = checker.isArrayType(checker.getNonNullableType(type)) ? undefined : types.itemOf(type);
  return item
    ? { type: types.of(item, types.writtenItem(written)), isSet: true }
    : { type: types.of(type, written), isSet: false };
}

function parameterOf({ source, types }: Reading, symbol: TS.Symbol, position: number): Parameter {
  const { ts, checker } = source;
  const node = symbol.valueDeclaration as TS.ParameterDeclaration;
  const type = checker.getTypeOfSymbolAtLocation(symbol, node);
  const written = node.type ?? ts.getJSDocType(node);
  const has = (flags: TS.TypeFlags) => (type.isUnion() ? type.types : [type]).some((member) => member.flags & flags);
  // The annotation says it where the type is open, or could not be resolved.
  const admitsNull = has(ts.TypeFlags.Null) || /^(any|unknown)$|\|\s*null$|^null\s*\|/.test(written?.getText() ?? '');
  const isRest = node.dotDotDotToken !== undefined;
  const isOptional = isRest || checker.isOptionalParameter(node);
  return {
    name: ts.isIdentifier(node.name) ? node.name.text : `arg${position + 1}`,
    type: types.of(type, written),
    hint: types.hint(type),
    isOptional,
    isRest,
    admitsNull,
    omitsNull: !admitsNull && !isRest && (isOptional || node.initializer !== undefined || has(ts.TypeFlags.Undefined)),
  };
}

/** plv8 gives a window function no text form of its values, and would round jsonb. */
function forWindow({ parameters, result }: Signature, tag: Tag): void {
  const types = [...parameters.map(({ type }) => type), ...(result.type ? [result.type] : [])];
  if (result.isSet || types.some(({ base }) => typeof base !== 'string' || base === 'record'))
    tag.fail('cannot be used with a set or a composite type');
  if (result.type?.base === 'jsonb') result.type.base = 'json';
}

function applyTag(reading: Reading, signature: Signature, tag: Tag): void {
  const [word] = namesIn(tag);
  const choose = <T extends string>(choices: readonly T[]) =>
    oneOf(word, choices) ?? tag.fail(`must be one of ${choices.join(', ')}`);
  switch (tag.name) {
    case 'param': {
      const [type, name] = braced(tag, '{type} name');
      const parameter =
        signature.parameters.find((each) => each.name === name) ??
        tag.fail(`names no parameter: ${JSON.stringify(name)}`);
      parameter.type = typeIn(reading, tag, type, 'parameter');
      return;
    }
    case 'returns':
      if (/^\{\s*trigger\s*\}/i.test(tag.text)) signature.kind = 'trigger';
      else signature.result = taggedResult(reading, tag);
      return;
    case 'volatility':
      signature.volatility = choose(VOLATILITIES);
      return;
    case 'parallel':
      signature.parallel = choose(['safe', 'restricted', 'unsafe']);
      return;
    case 'schema_name':
      signature.schema = word ?? tag.fail("needs a schema's name");
      return;
    case 'grant':
      if (word === undefined) tag.fail("needs a role's name");
      signature.grants.push(...namesIn(tag).map((role) => (/^public$/i.test(role) ? 'public' : role)));
      return;
    case 'not_null':
      signature.refusesNull = true;
      return;
    case 'type':
      return tag.fail('belongs on an interface');
    default:
      if (signature.kind !== 'plain' && signature.kind !== tag.name)
        tag.fail(`cannot be used with @pgx_${signature.kind}`);
      signature.kind = tag.name;
  }
}

type Names = Pick<Signature, 'exportName' | 'schema' | 'name'>;

/** `node` is the place that an error names. */
export function withTags(
  reading: Reading,
  untagged: Names & Pick<Signature, 'parameters' | 'result'>,
  tags: readonly Tag[],
  node: TS.Node,
): Signature {
  const { volatility } = reading.settings;
  const signature: Signature = { ...untagged, kind: 'plain', volatility, refusesNull: false, grants: [] };
  for (const tag of tags) applyTag(reading, signature, tag);
  const { parameters, result } = signature;
  for (const { type } of parameters.filter(({ isRest }) => isRest))
    Object.assign(type, polymorphicArray(type.base) ? { base: polymorphicArray(type.base) } : { isArray: true });
  for (const { base } of result.table?.map(({ type }) => type) ?? (result.type ? [result.type] : []))
    if (polymorphicArray(base) && !sampleSql(base, parameters))
      reading.source.fail(node, `a result of type ${base as string} needs a parameter of that kind, which decides it`);
  const window = tags.find(({ name }) => name === 'window');
  if (window) forWindow(signature, window);
  return signature;
}

export function readSignature(
  reading: Reading,
  names: Names,
  call: TS.Signature,
  tags: readonly Tag[],
  node: TS.Node,
): Signature {
  const parameters = call
    .getParameters()
    .flatMap((symbol, i) => (symbol.valueDeclaration ? parameterOf(reading, symbol, i) : []));
  const signature = withTags(reading, { ...names, parameters, result: inferredResult(reading, call) }, tags, node);
  if (!signature.kind.endsWith('trigger')) return signature;
  const byPosition = signature.kind === 'trigger' ? [PRESUMED_NEW, 'OLD'] : ['TG_EVENT', 'TG_TAG'];
  return { ...signature, variables: triggerVariables(reading.source, call, byPosition) };
}
