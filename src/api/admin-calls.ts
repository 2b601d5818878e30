// The calls that reach past single documents, and so past permissions. Several keep the callback forms of pgx 0.1.
import type { QueryConfig } from 'pg';
import { boot } from '../boot/boot';
import { schemaVerify } from '../boot/verify';
import { planDistribution } from '../citus/distribute';
import { PgxError } from '../errors';
import { planFunctions } from '../functions/contribute';
import { planHistory } from '../history/contribute';
import { perform } from '../operations/runner';
import type { Session } from '../operations/session';
import { dbstats, empty } from '../operations/tables';
import { describeProblem } from '../schema/build-model';
import type { Problem } from '../schema/model';
import { SqlFragment } from '../sql/fragment';
import { Parameters } from '../sql/parameters';
import { installRules } from '../validation/rules/install';
import { renderStatement } from '../values/untyped';
import { ValueError } from '../values/value-error';
import { deliver, expose, settle, takeCallbacks, tracked } from './expose';

/** In the order that they add to boot's plan. */
const CONTRIBUTORS = [planFunctions, installRules, planHistory, planDistribution];

const NAMES = ['boot', 'schemaVerify', 'query', 'connect', 'empty', 'dbstats', 'close'] as const;

type Calls = Record<(typeof NAMES)[number], (...args: unknown[]) => unknown>;

const FORBIDDEN = Object.fromEntries(
  NAMES.map((name) => [
    name,
    (...args: unknown[]) =>
      settle(
        Promise.reject(new PgxError('forbidden', `${name} is out of reach through as(); use the instance itself`)),
        takeCallbacks(args).at(-1),
      ),
  ]),
) as Calls;

function queryArguments(text: unknown, values: unknown): [string | QueryConfig, unknown[] | undefined] {
  if (!(text instanceof SqlFragment)) return [text as string | QueryConfig, values as unknown[] | undefined];
  if (values !== undefined) throw new PgxError('bad_option', 'query takes no values beside sql``; put them inside it');
  const parameters = new Parameters();
  try {
    const statement = parameters.statement(renderStatement(text, parameters));
    return [statement.text, statement.values];
  } catch (error) {
    throw error instanceof ValueError ? new PgxError('bad_value', `The query ${error.message}`) : error;
  }
}

export function adminCalls(session: Session): Calls {
  if (session.roles !== undefined) return FORBIDDEN;
  const { executor, instance } = session;
  const inFlight = <T>(work: () => T | Promise<T>) => tracked(session, work);
  return {
    boot(...args) {
      const [callback, onError] = takeCallbacks(args);
      const result = inFlight(() => boot(session, CONTRIBUTORS, args[0]));
      return callback ? deliver(result, callback, onError ?? callback) : result;
    },
    schemaVerify(...args) {
      const [callback] = takeCallbacks(args);
      const result = inFlight(() => schemaVerify(session));
      const listed = (problems: unknown) => (problems as Problem[]).map(describeProblem).join('\n') || undefined;
      return callback
        ? deliver(
            result,
            (problems) => callback(listed(problems)),
            (error) => callback((error as Error).message),
          )
        : result;
    },
    query(...args) {
      const [callback] = takeCallbacks(args);
      return settle(
        inFlight(() => executor.query(...queryArguments(args[0], args[1]))),
        callback,
      );
    },
    connect(...args) {
      const [callback] = takeCallbacks(args);
      const result = inFlight(() => instance.driver.connect(args[0] ?? undefined));
      if (!callback) return result.then(({ client }) => client);
      return deliver(
        result,
        (connected) => callback(null, ...Object.values(connected as object)),
        (error) => callback(error, undefined, () => {}),
      );
    },
    empty(...args) {
      const [callback, onError] = takeCallbacks(args);
      if (callback && onError)
        return deliver(
          perform(session, undefined, () => empty(session, args[0])),
          () => callback(),
          onError,
        );
      return expose(session, empty, 0)(...args, callback);
    },
    dbstats: expose(session, dbstats, 0),
    close(...args) {
      const refusal = () =>
        Promise.reject(
          new PgxError('bad_option', 'close would wait for this transaction; call it on the instance, afterwards'),
        );
      return settle(executor.inTransaction ? refusal() : instance.lifecycle.close(), takeCallbacks(args)[0]);
    },
  };
}
