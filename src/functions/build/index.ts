import { resolve } from 'node:path';
import { digest, dollarQuoted, quoteLiteral, quoteName } from '../../sql/quote';
import { type Definition, installSql, markText, withNamespaceFirst } from '../definition';
import type { FunctionSettings } from '../options';
import { qualified, sqlText } from '../sql-text';
import { bundleEntry } from './bundle';
import { readExports } from './exports';
import { functionDefinitions } from './function-sql';
import { Loaders } from './loaders';
import { openSource } from './program';
import { findDecorators, regresOptions, runEntry } from './regres-source';
import { compositeDefinition } from './type-sql';

export { bundleModule } from './module-source';

export interface Build {
  /** Each after those that it needs. */
  definitions: Definition[];
  /** SQL that evaluates the bundle, so that one that throws is never deployed. */
  check: string;
  warnings: string[];
}

export async function build(settings: FunctionSettings, namespace: string): Promise<Build> {
  const { entry, define, mode, prefix } = settings;
  const source = openSource(entry);
  const decorators = findDecorators(source);
  const options = decorators.length > 0 ? regresOptions(source, decorators) : {};
  const [{ code, warnings }, loaders] = await Promise.all([
    bundleEntry(entry, define, options),
    Loaders.for(namespace),
  ]);
  const evaluated = decorators.length > 0 ? runEntry(source, decorators, code) : { exports: {}, decorations: [] };
  const { functions, composites, warnings: unread } = readExports(source, evaluated, settings, namespace);
  const shared = mode === 'inline' ? undefined : loaders.shared(prefix, code);
  const load = `const pgx_bundle = ${shared?.expression ?? loaders.inline(prefix, code)};`;
  const definitions = [
    ...loaders.support(mode === 'start_proc'),
    ...(shared ? [shared.definition] : []),
    ...composites.map(compositeDefinition),
  ];
  for (const signature of functions) {
    // Only an immutable function can be indexed. Its own bundle shows whether an edit could change what it returns.
    const own =
      signature.volatility === 'immutable' && (await bundleEntry(entry, define, options, signature.exportName));
    definitions.push(...functionDefinitions(signature, { namespace, load, code: own ? digest(own.code) : undefined }));
  }
  return { definitions, check: `DO LANGUAGE plv8 ${dollarQuoted(load)};`, warnings: [...unread, ...warnings] };
}

export async function supportDefinitions(namespace: string): Promise<Definition[]> {
  return (await Loaders.for(namespace)).support(false);
}

/** CREATE TYPE has no OR REPLACE. */
function typeUnlessMade(namespace: string, definition: Definition): string {
  const type = `to_regtype(${quoteLiteral(qualified(definition.schema, definition.name))})`;
  const body = `BEGIN\nIF obj_description(${type}, 'pg_type') IS DISTINCT FROM ${markText(namespace, definition)} THEN
${installSql(namespace, definition)}\nEND IF;\nEND`;
  return `DO ${dollarQuoted(body)};`;
}

/** A script for psql. It knows nothing of the database, so it drops nothing. */
export function scriptOf({ definitions, check }: Build, namespace: string): string {
  const schemas = [...new Set(definitions.map(({ schema }) => schema))].map((schema) => {
    const missing = `to_regnamespace(${quoteLiteral(quoteName(schema))}) IS NULL`;
    return `DO ${dollarQuoted(`BEGIN IF ${missing} THEN CREATE SCHEMA ${quoteName(schema)}; END IF; END`)};`;
  });
  const objects = definitions.map((each) => (each.kind === 'type' ? typeUnlessMade : installSql)(namespace, each));
  const parts = [
    'BEGIN;',
    'CREATE EXTENSION IF NOT EXISTS plv8;',
    ...schemas,
    withNamespaceFirst(namespace, objects.join('\n\n')),
  ];
  return `${[...parts, check, sqlText('start-proc', namespace), 'COMMIT;'].join('\n\n')}\n`;
}

/** A DO block that runs the file once. */
export async function buildScript(file: string, define: FunctionSettings['define'], namespace: string) {
  openSource(resolve(file));
  const [{ code, warnings }, loaders] = await Promise.all([bundleEntry(resolve(file), define), Loaders.for(namespace)]);
  return { sql: `DO LANGUAGE plv8 ${dollarQuoted(`${loaders.inline('', code)};`)}`, warnings };
}
