// Many writes in order, all or nothing. Runs of them go to the server together, which executes one after another.
import { andThen, type MaybeAsync } from '../../maybe-async';
import { OPTIONS_OF, parseOptions, wantsString } from '../../options/call-options';
import type { Command } from '../../query/core/command';
import { atRequest, type BulkEntry, parseRequests } from '../../query/update/bulk';
import type { Schema } from '../../schema/model';
import { resolveSchema } from '../../schema/resolve';
import type { Statement } from '../../sql/parameters';
import { arrayLiteral } from '../../sql/quote';
import { isPlainObject } from '../../values/kinds';
import { afterHooks, hooksOf, withHooks } from '../hooks';
import { defineCall } from '../runner';
import type { Session } from '../session';
import { run } from '../statements';
import { asOneWrite } from '../transact';
import { type BatchedStatement, type Counts, kindsOf, type ParsedRequest, parseRequest } from './bulk-request';

interface BulkCommand extends Command {
  readonly requests: readonly BulkEntry[];
  readonly statements?: Statement[];
}

const MAX_WAITING = 2000;
const MAX_LENGTH = 4 * 1024 * 1024;

/** Requests that wait to be sent together. */
class Batch {
  readonly counts: Counts = { insertedCount: 0, matchedCount: 0, deletedCount: 0, upsertedCount: 0 };
  private waiting: { index: number; parsed: ParsedRequest; batched: BatchedStatement[] }[] = [];
  private length = 0;

  constructor(
    private readonly session: Session,
    private readonly schema: Schema,
  ) {}

  async add(index: number, parsed: ParsedRequest, batched: BatchedStatement[]): Promise<void> {
    for (const { text } of batched) this.length += text.length;
    if (this.waiting.push({ index, parsed, batched }) === MAX_WAITING || this.length > MAX_LENGTH) await this.send();
  }

  async runAlone(index: number, parsed: ParsedRequest, session = this.session): Promise<void> {
    const counts = await atIndex(index, () => parsed.run(session));
    for (const [name, count] of Object.entries(counts)) this.counts[name as keyof Counts] += count;
  }

  /** If one fails the server undoes them all, and says which. That one then runs alone, so that its error is the call's. */
  async send(): Promise<void> {
    const { session, schema } = this;
    let rest = this.waiting;
    [this.waiting, this.length] = [[], 0];
    for (let size = rest.length; rest.length > 0;) {
      if (size === 0) {
        await this.runAlone(rest[0]!.index, rest[0]!.parsed);
        size = (rest = rest.slice(1)).length;
        continue;
      }
      const batched = rest
        .slice(0, size)
        .flatMap((each, at) => each.batched.map((statement) => ({ ...statement, at })));
      const text = `SELECT to_json(${schema.prefix}pgx_run_all($1::text[], $2::bool[]))`;
      const values = [
        batched.map((statement) => statement.text),
        batched.map((statement) => (statement.unlessFound ? 't' : 'f')),
      ];
      const { rows } = await run(session.executor, schema, { text, values: values.map((list) => arrayLiteral(list)) });
      const done = JSON.parse(rows[0]![0]!) as number[];
      if (done.length < batched.length) size = batched[done.length]!.at;
      else {
        batched.forEach(({ counts }, i) => counts && (this.counts[counts] += done[i]!));
        size = (rest = rest.slice(size)).length;
      }
    }
  }
}

async function atIndex<T>(index: number, work: () => MaybeAsync<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw atRequest(error, index);
  }
}

async function writeAll(session: Session, { schema, options, requests }: BulkCommand): Promise<Counts> {
  const batch = new Batch(session, schema);
  for (const [i, request] of requests.entries()) {
    const hooks = hooksOf(session, schema.name, kindsOf(request));
    // A hook may read what the requests before it wrote.
    if (hooks) await batch.send();
    const own = hooks ? withHooks(session, hooks) : session;
    const parsed = await atIndex(i, () => parseRequest(own, schema, request, options));
    const batched = hooks ? undefined : await atIndex(i, () => parsed.batched(session));
    if (batched) await batch.add(i, parsed, batched);
    else {
      await batch.send();
      await batch.runAlone(i, parsed, own);
      await atIndex(i, () => afterHooks(own));
    }
  }
  await batch.send();
  return batch.counts;
}

function withStatements(session: Session, command: BulkCommand): MaybeAsync<BulkCommand> {
  const { schema, options, requests } = command;
  const statements: Statement[] = [];
  const add = (request: BulkEntry) => {
    const compiled = andThen(parseRequest(session, schema, request, options), (parsed) => parsed.compile(session));
    return andThen(compiled, (made) => statements.push(...made.statements));
  };
  const added = requests.reduce<MaybeAsync<unknown>>((last, request) => andThen(last, () => add(request)), undefined);
  return andThen(added, () => ({ ...command, statements }));
}

export const bulkWrite = defineCall({
  // When it runs, each request is given its own hooks.
  writes: (options) => (isPlainObject(options) && wantsString(options) ? ['Insert', 'Update', 'Erase'] : []),
  parse: (session: Session, name: unknown, requests: unknown, given?: unknown): BulkCommand => ({
    schema: resolveSchema(session.instance.model, name, 'write', session.roles),
    options: parseOptions(given, OPTIONS_OF.bulkWrite, 'bulkWrite'),
    requests: parseRequests(requests),
  }),
  complete: withStatements,
  compile: (_compiler, { statements }) => ({ statements: statements!, decode: () => undefined as never }),
  run: (session, command) => asOneWrite(session, command.options, (inner) => writeAll(inner, command)),
});
