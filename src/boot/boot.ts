// Plans under a lock that ends with the transaction. The plan is then applied in that transaction, or online after it.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Executor } from '../driver/executor';
import { select } from '../driver/select';
import { PgxError } from '../errors';
import { followNow } from '../live-model/follow';
import { noteBoot, ownModel } from '../live-model/own-model';
import type { Session } from '../operations/session';
import { problemsError } from '../schema/build-model';
import { quoteName } from '../sql/quote';
import type { Document } from '../values/kinds';
import { applyPlan, planSql, type RowCounts, stepsOf, surveyPlan } from './apply/apply';
import { Interruption } from './apply/failure';
import { Locker } from './apply/locker';
import { advisoryLockSql, lockTimeoutSql } from './apply/locks';
import { Progress } from './apply/progress';
import { bootTransaction } from './apply/transaction';
import { coveredHashWarnings } from './covered-hashes';
import { Lease, LeaseWatcher, Restart } from './online/lease';
import { chooseRoute, type Findings } from './online/route';
import { runOnline, unfinishedWarning } from './online/run';
import { tidy } from './online/tidy';
import { tryPlan } from './online/trial';
import { parseBootOptions } from './options';
import { makePlan, type Plan, type Request, type Target } from './plan/planner';
import type { Contributor, Report } from './plan/step';
import { report } from './report';
import { mapProblems } from './verify';

const MOST_RESTARTS = 8;
/** How often to look at another boot's lease, in milliseconds. Where that means planning, less often. */
const POLL = { silent: 200, held: 700 };

/** Another boot holds the lease. */
class Occupied extends Interruption {
  constructor(readonly pause: number) {
    super();
  }
}

/** A boot has died or given up, and left its lease. */
class Abandoned extends Interruption {}

async function namespaceOf(executor: Executor, { instance }: Pick<Session, 'instance'>): Promise<string> {
  const name = instance.options.namespace ?? (await select(executor, 'SELECT current_schema()'))[0]![0];
  if (typeof name === 'string') return name;
  throw new PgxError('boot', 'No schema on the search_path exists; set the option namespace');
}

const changesNothing = (plan: Plan) => stepsOf(plan).length + plan.bookkeeping.length === 0;

/** One call of `boot`. */
class Boot {
  plan: Plan | undefined;
  private readonly request: Request;
  private readonly locker: Locker;
  private readonly progress: Progress;
  private readonly watcher = new LeaseWatcher();
  private readonly findings: Findings = { copied: new Set(), obstacles: new Map() };
  private readonly warnings: string[] = [];
  /** Why what an earlier boot left could not be tidied. */
  private untidy: unknown;

  constructor(
    private readonly session: Session,
    request: Request,
    private readonly map: Document,
  ) {
    this.locker = new Locker(session.executor, request.options.lockTimeout);
    this.progress = new Progress(request.options.onProgress);
    this.request = { ...request, options: this.locker.watchMaps(request.options) };
  }

  async run(): Promise<Report | string> {
    for (let restarts = 0; ;) {
      try {
        const rest = await this.underLock((target) => this.begin(target));
        return await rest();
      } catch (error) {
        if (error instanceof Occupied) await sleep(error.pause);
        else if (error instanceof Abandoned) await this.takeOver();
        else if (!(error instanceof Restart)) throw error;
        else if (++restarts === MOST_RESTARTS)
          throw new PgxError('boot', `boot had to begin again too often, since ${error.message}. Nothing was changed`);
      }
    }
  }

  private underLock<T>(work: (target: Target) => Promise<T>): Promise<T> {
    const { session, locker } = this;
    return locker.persist(() =>
      bootTransaction(session.executor, async (executor) => {
        const isCluster = await session.instance.dialect.beginBoot(executor);
        const namespace = await namespaceOf(executor, session);
        await executor.script(`${advisoryLockSql(quoteName(namespace))}; ${lockTimeoutSql(locker.timeout)}`);
        return work({ executor, namespace, isCluster });
      }),
    );
  }

  /** Does all that belongs in the first transaction, and gives what is to follow it. */
  private async begin(target: Target): Promise<() => Promise<Report | string>> {
    const { executor, namespace } = target;
    const { locker, progress, findings, session } = this;
    const { options } = this.request;
    const plan = (this.plan = await this.planInTurn(target));
    plan.warnings.push(...this.warnings);
    locker.tables = plan.tables.map(({ table }) => table);
    if (options.stringOnly) return async () => planSql(plan, quoteName(namespace), options.lockTimeout);

    const routes = await chooseRoute(plan, options, findings, session.executor.inTransaction);
    const online = routes.map(({ diff }) => diff.schema.name);
    const reportOf = (rows: RowCounts) => report(this.map, plan, rows, online);
    if (routes.length > 0 && !options.dryRun) {
      const lease = new Lease(session.executor, namespace, options.lockTimeout);
      await lease.take(executor);
      return async () => reportOf(await runOnline({ plan, routes, options, lease, locker, progress, findings }));
    }
    if (options.dryRun) await tryPlan(executor, plan, options, progress);
    const rows = await (options.dryRun
      ? surveyPlan(executor, plan, online)
      : applyPlan(executor, plan, locker, progress));
    return async () => reportOf(rows);
  }

  /** A boot with work to do waits for an online one to end. A boot with none does not, once it has seen it alive. */
  private async planInTurn(target: Target): Promise<Plan> {
    const { dryRun, stringOnly } = this.request.options;
    const lease = dryRun || stringOnly ? 'free' : await this.watcher.look(target.executor, target.namespace);
    if (lease === 'free') return makePlan(target, this.request);
    if (lease === 'silent') throw new Occupied(POLL.silent);
    if (lease === 'abandoned' && !this.untidy) throw new Abandoned();
    // What the other has made may be in this plan's way.
    const plan = await makePlan(target, this.request).catch(() => undefined);
    if (plan && changesNothing(plan)) return plan;
    throw lease === 'held' ? new Occupied(POLL.held) : this.untidy;
  }

  private async takeOver(): Promise<void> {
    const { session, locker, progress, watcher, warnings } = this;
    try {
      const lease = await this.underLock(async ({ executor, namespace }) => {
        if ((await watcher.look(executor, namespace)) !== 'abandoned') return undefined;
        const own = new Lease(session.executor, namespace, locker.timeout);
        await own.take(executor);
        return own;
      });
      if (lease)
        await tidy({
          lease,
          locker,
          progress,
          options: this.request.options,
          warn: (message) => void warnings.push(message),
        });
    } catch (error) {
      if (error instanceof Restart) return;
      this.untidy = error;
      warnings.push(unfinishedWarning(error));
    }
  }
}

/** `map` is what the report shows. */
export async function runBoot(session: Session, request: Request, map: Document): Promise<Report | string> {
  const problems = mapProblems(request.model);
  if (problems.length > 0) throw problemsError(problems);
  const call = new Boot(session, request, map);
  const result = await call.run();
  if (request.options.dryRun || request.options.stringOnly || request.only) return result;
  const outdated = call.plan?.outdated;
  noteBoot(session.instance, outdated ? 'outdated' : 'booted');
  // Only a number says that the map is meant to be older. It may be an edit that was undone, and few read the report.
  if (outdated && typeof request.options.version !== 'number') process.emitWarning(outdated, 'PgxWarning');
  if (outdated) await followNow(session);
  else (result as Report).warnings.push(...(await coveredHashWarnings(session, request.model)));
  return result;
}

export async function boot(
  session: Session,
  contributors: readonly Contributor[],
  given?: unknown,
): Promise<Report | string> {
  const { instance } = session;
  const model = ownModel(instance);
  return runBoot(session, { instance, model, contributors, options: parseBootOptions(given, model) }, instance.map);
}
