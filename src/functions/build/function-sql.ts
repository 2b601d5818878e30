// The SQL of one function. Where plv8 would convert a value inexactly, a wrapper has the function's name and
// signature, and passes text to and from an inner plv8 function.
import { dollarQuoted, objectName, quoteLiteral, quoteName } from '../../sql/quote';
import type { Definition } from '../definition';
import { qualified, sqlText } from '../sql-text';
import type { CallPlan, Planned, TriggerPlan } from '../wire/plan';
import { polymorphicArray, sampleSql } from './polymorphic';
import type { Parameter, Result, Signature } from './signature';
import type { SqlType } from './sql-types';
import {
  arrivesExactly,
  castSql,
  columnsSql,
  compositesIn,
  leavesExactly,
  plannedShape,
  textDependsOnSettings,
  typeSql,
} from './type-sql';

export interface BundleInputs {
  namespace: string;
  /** JavaScript that leaves the loaded bundle in `pgx_bundle`. */
  load: string;
  /** See `Definition.code`. */
  code?: string;
}

function parameterSql({ name, type, isOptional, isRest }: Parameter): string {
  const declared = `${quoteName(name)} ${typeSql(type)}`;
  // An empty list has no type to give a polymorphic one.
  if (isRest && polymorphicArray(type.base)) return `VARIADIC ${declared}`;
  return isRest ? `VARIADIC ${declared} DEFAULT '{}'` : isOptional ? `${declared} DEFAULT NULL` : declared;
}

function resultSql({ type, table, isSet }: Result): string {
  if (table) return `TABLE(${columnsSql(table)})`;
  // plv8 learns the caller's columns only in a function that returns a set.
  return type ? `${isSet || type.base === 'record' ? 'SETOF ' : ''}${typeSql(type)}` : 'void';
}

function traits({ volatility, parallel }: Signature, isStrict = false): string {
  return [volatility, isStrict && 'strict', parallel && `parallel ${parallel}`].filter(Boolean).join(' ').toUpperCase();
}

function plv8Body(load: string, entry: 'call' | 'trigger', plan: CallPlan | TriggerPlan): string {
  return dollarQuoted(`${load}\nreturn pgx_bundle.${entry}(${JSON.stringify(plan)}, arguments);`);
}

function innerFunction(
  outer: Signature,
  namespace: string,
  head: string,
  arity: number,
  returns: string,
  body: string,
) {
  const name = objectName(`pgx_js_${outer.name}`, head);
  const argumentTypes = new Array<string>(arity).fill('text');
  const create = `CREATE OR REPLACE FUNCTION ${qualified(namespace, name)}(${argumentTypes.join(', ')}) RETURNS ${returns}
LANGUAGE plv8 ${traits(outer)} AS ${body}`;
  return {
    kind: 'function',
    schema: namespace,
    name,
    argumentTypes,
    head: `${head} ${arity}`,
    create,
    grants: outer.grants,
  } satisfies Definition;
}

function triggerDefinitions(signature: Signature, { namespace, load }: BundleInputs): Definition[] {
  const { exportName, method, schema, name, kind, variables = [], grants } = signature;
  const head = `${qualified(schema, name)}() RETURNS ${kind}`;
  // A trigger runs for whoever writes to its table, and PostgreSQL checks the privilege only of whoever attaches it.
  const open = { ...signature, volatility: 'volatile' as const, parallel: undefined, grants: ['public'] };
  const inner = innerFunction(
    open,
    namespace,
    head,
    4,
    'text',
    plv8Body(load, 'trigger', { name: exportName, method, variables }),
  );
  const body = sqlText(kind === 'trigger' ? kind : 'event-trigger', namespace, qualified(namespace, inner.name));
  const create = `CREATE OR REPLACE FUNCTION ${head}\nLANGUAGE plpgsql ${traits(signature)} AS ${dollarQuoted(body)}`;
  return [
    inner,
    { kind: 'function', schema, name, argumentTypes: [], head, create, grants, isTrigger: kind === 'trigger' },
  ];
}

function callPlan({ exportName, method, parameters, result, refusesNull }: Signature, foreign?: string[]): CallPlan {
  const row = result.table?.map(({ name, type }): [string, Planned] => [name, plannedShape(type, foreign)]);
  return {
    name: exportName,
    method,
    parameters: parameters.map(({ name, type, hint, omitsNull, isOptional, isRest }) => ({
      name,
      shape: plannedShape(type, foreign),
      hint: typeof type.base === 'string' && /^(jsonb?|text|float8)$/.test(type.base) ? undefined : hint,
      omitsNull: omitsNull || undefined,
      refusesNull: (refusesNull && !isOptional) || undefined,
      isRest: isRest || undefined,
    })),
    result: row ? { fields: row, row: true } : result.type && plannedShape(result.type, foreign),
    isSet: result.isSet || undefined,
  };
}

/** The SELECT that turns the text which `call` gives into the result. */
function wrapperSelect(
  { type, table, isSet }: Result,
  call: string,
  cast: (text: string, type: SqlType) => string,
): string {
  if (!isSet) return type ? cast(call, type) : call;
  const cells = table?.map((column, i) => cast(`(pgx_row::text[])[${i + 1}]`, column.type));
  return `${cells?.join(', ') ?? cast('pgx_row', type!)} FROM ${call} AS pgx_row`;
}

const markOfType = (position: number) => `@pgx type ${position}@`;

/** Runs `create` with each type's full name, as the search path gives it now, in place of its mark. */
function withTypeNames(create: string, types: readonly string[]): string {
  const text = types.reduce((sql, type, i) => {
    const name = `(pg_identify_object('pg_type'::regclass, ${quoteLiteral(type)}::regtype, 0)).identity`;
    return `replace(${sql}, '${markOfType(i)}', ${name})`;
  }, dollarQuoted(create));
  return `DO ${dollarQuoted(`BEGIN EXECUTE ${text}; END`)}`;
}

function callDefinitions(signature: Signature, { namespace, load, code }: BundleInputs): Definition[] {
  const { schema, name, kind, parameters, result, grants } = signature;
  const foreign: string[] = [];
  const plan = callPlan(signature, foreign);
  const declared = `${qualified(schema, name)}(${parameters.map(parameterSql).join(', ')}) RETURNS ${resultSql(result)}`;
  const types = [...parameters, ...(result.table ?? [])].map(({ type }) => type).concat(result.type ?? []);
  const head = `${declared} ${kind} ${compositesIn(types)}`;
  const isStrict =
    kind === 'plain' && !signature.refusesNull && !parameters.some((each) => each.admitsNull || each.omitsNull);
  const outer = (language: string, body: string): Definition => ({
    kind: 'function',
    schema,
    name,
    argumentTypes: parameters.map(({ type }) => typeSql(type, false)),
    head,
    create: `CREATE OR REPLACE FUNCTION ${declared}\nLANGUAGE ${language} ${traits(signature, isStrict)} ${body}`,
    grants,
    needsTables: foreign.some((type) => type !== 'record' && !polymorphicArray(type)),
    code,
  });
  if (kind === 'window') return [outer('plv8 WINDOW', `AS ${plv8Body(load, 'call', callPlan(signature))}`)];
  if (result.type?.base === 'record') {
    const body = plv8Body(load, 'call', { ...callPlan(signature), result: undefined, isRecord: true });
    return [outer('plv8', `${result.isSet ? '' : 'ROWS 1 '}AS ${body}`)];
  }
  if (
    parameters.every(({ type }) => arrivesExactly(type)) &&
    !result.table &&
    (!result.type || leavesExactly(result.type))
  )
    return [outer('plv8', `AS ${plv8Body(load, 'call', plan)}`)];

  const args = parameters.map(({ type }, i) =>
    textDependsOnSettings(type) ? `${qualified(namespace, 'pgx_js_text')}($${i + 1})` : `$${i + 1}::text`,
  );
  const oids = foreign.map((type, i) => `pg_typeof(${sampleSql(type, parameters) ?? `(NULL::${markOfType(i)}[])[1]`})`);
  if (oids.length > 0) args.push(`ARRAY[${oids.join(', ')}]::oid[]::text`, 'statement_timestamp()::text');
  const body = plv8Body(load, 'call', { ...plan, asText: true, hasForeign: oids.length > 0 || undefined });
  const returns = result.isSet ? 'SETOF text' : result.type ? 'text' : 'void';
  const inner = innerFunction(signature, namespace, head, args.length, returns, body);
  const select = wrapperSelect(result, `${qualified(namespace, inner.name)}(${args.join(', ')})`, (text, type) => {
    const sample = sampleSql(type.base, parameters);
    if (sample) return `${qualified(namespace, 'pgx_js_row')}(${sample}, ${text})`;
    const at = foreign.indexOf(type.base as string);
    return `${text}::${castSql(at < 0 ? type : { ...type, base: markOfType(at) })}`;
  });
  // A body in SQL's own syntax binds its names when it is made, so it works under any search path.
  if (foreign.length === 0)
    return [
      inner,
      outer('sql', result.type && !result.isSet ? `RETURN ${select}` : `BEGIN ATOMIC\n  SELECT ${select};\nEND`),
    ];
  // But it cannot be polymorphic, and PostgreSQL refuses to alter a table whose row type it has bound.
  const wrapper = outer('sql', `AS ${dollarQuoted(`SELECT ${select}`)}`);
  return [inner, { ...wrapper, create: withTypeNames(wrapper.create, foreign) }];
}

export function functionDefinitions(signature: Signature, inputs: BundleInputs): Definition[] {
  return (signature.kind.endsWith('trigger') ? triggerDefinitions : callDefinitions)(signature, inputs);
}
