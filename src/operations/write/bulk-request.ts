// One request of `bulkWrite`, as the command of the call that it stands for.
import pick from 'lodash/pick';
import { PgxError } from '../../errors';
import { andThen, type MaybeAsync } from '../../maybe-async';
import type { Options } from '../../options/call-options';
import type { Compiled } from '../../query/core/command';
import { type Compiler, scopeOn, type WriteKind } from '../../query/core/scope';
import { compileInsert } from '../../query/insert/compile';
import { givenIds, withIdsPassed } from '../../query/insert/identity';
import type { BulkEntry } from '../../query/update/bulk';
import type { UpdateCommand } from '../../query/update/command';
import { compileUpdate, insertSql } from '../../query/update/compile';
import { compileErase } from '../../query/update/erase';
import { mustReadMatchFirst, type TargetCommand } from '../../query/update/target';
import { upsertTurn } from '../../query/update/upsert-turn';
import type { Schema } from '../../schema/model';
import { execute } from '../runner';
import { compiler, type Session } from '../session';
import { writeTarget } from './candidates';
import { eraseParser } from './erase';
import { parseInsert } from './insert';
import { withSeed } from './seed';
import { updateOrInsert, updateParser } from './update';

export interface Counts {
  insertedCount: number;
  matchedCount: number;
  deletedCount: number;
  upsertedCount: number;
}

/** A statement with its values in its text, and which count its rows add to. */
export interface BatchedStatement {
  text: string;
  counts?: keyof Counts;
  /** It is skipped if the statement before it found a row. */
  unlessFound?: boolean;
}

export interface ParsedRequest {
  /** Runs it by itself, as the call would. */
  run(session: Session): Promise<Partial<Counts>>;
  /** For `stringOnly`. */
  compile(session: Session): MaybeAsync<Compiled<unknown>>;
  /** For sending with others; undefined if it needs answers on the way. */
  batched(session: Session): MaybeAsync<BatchedStatement[] | undefined>;
}

export function kindsOf({ kind, upsert }: BulkEntry): WriteKind[] {
  if (kind === 'insertOne') return ['Insert'];
  return kind.startsWith('delete') ? ['Erase'] : upsert ? ['Update', 'Insert'] : ['Update'];
}

/** The last statement is the write. */
function batchedOf({ statements }: Pick<Compiled<unknown>, 'statements'>, counts: keyof Counts): BatchedStatement[] {
  return statements.map(({ text }, i) => (i === statements.length - 1 ? { text, counts } : { text }));
}

function batchedUpsert(inline: Compiler, { seed, ...command }: UpdateCommand): BatchedStatement[] | undefined {
  const { schema, filter, options } = command;
  if (seed instanceof PgxError) return undefined;
  const before = withIdsPassed(schema, givenIds(schema, [seed!.row]), true, {
    statements: [upsertTurn(schema, filter, true)],
    decode() {},
  });
  const insert = `${insertSql(scopeOn(inline, schema, options), seed!)} WHERE ${schema.guard}`;
  return [
    ...before.statements,
    ...batchedOf(compileUpdate(inline, command), 'matchedCount'),
    { text: insert, counts: 'upsertedCount', unlessFound: true },
  ];
}

function updateRequest(command: UpdateCommand): ParsedRequest {
  return {
    run: (session) =>
      updateOrInsert(session, command).then(({ rowCount, inserted }) => ({
        [inserted ? 'upsertedCount' : 'matchedCount']: rowCount,
      })),
    compile: (session) => andThen(withSeed(session, command), (whole) => compileUpdate(compiler(session, true), whole)),
    batched(session) {
      if (command.undecided || mustReadMatchFirst(session.instance.dialect, command)) return undefined;
      const inline = compiler(session, true);
      if (!command.upsert) return batchedOf(compileUpdate(inline, command), 'matchedCount');
      return andThen(withSeed(session, command), (whole) => batchedUpsert(inline, whole));
    },
  };
}

function eraseRequest(command: TargetCommand): ParsedRequest {
  const compile = (session: Session) => compileErase(compiler(session, true), command);
  return {
    run: async (session) => ({ deletedCount: (await writeTarget(session, command, compileErase)).rowCount }),
    compile,
    batched: (session) =>
      mustReadMatchFirst(session.instance.dialect, command) ? undefined : batchedOf(compile(session), 'deletedCount'),
  };
}

export function parseRequest(
  session: Session,
  { name, hash }: Schema,
  request: BulkEntry,
  options: Options,
): MaybeAsync<ParsedRequest> {
  const { kind, filter: where, upsert, arrayFilters } = request;
  const shared = pick(options, 'all', 'sanitizeFilter', 'unscoped', 'stringOnly', 'stringSync', 'explain');
  if (kind === 'insertOne') {
    return andThen(parseInsert(session, name, request.document, { returning: hash.name }), (command) => {
      const compile = (on: Session) => compileInsert(compiler(on, true), command);
      return {
        run: async (on) => ({
          insertedCount: (await execute(on, command, compileInsert(compiler(on), command)))[0] ? 1 : 0,
        }),
        compile,
        batched: (on) => batchedOf(compile(on), 'insertedCount'),
      };
    });
  }
  if (kind === 'deleteOne' || kind === 'deleteMany') {
    const parsed = eraseParser(kind === 'deleteOne' ? 'eraseOne' : 'erase')(session, name, where, shared);
    return andThen(parsed, (command) => eraseRequest({ ...command, gives: 'count' }));
  }
  // As updateOne, since updateMany has no option to insert.
  const parse = updateParser(kind === 'replaceOne' ? kind : 'updateOne');
  const change = { where, data: request.update ?? request.replacement };
  return andThen(
    parse(session, name, change, { ...shared, upsert, ...(arrayFilters ? { arrayFilters } : {}) }),
    (command) => updateRequest({ ...command, gives: 'count', one: kind !== 'updateMany' }),
  );
}
