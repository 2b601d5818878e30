// All that an online boot does before its switch. No caller can see any of it.
import type { Executor } from '../../driver/executor';
import { select } from '../../driver/select';
import { arrayLiteral, quoteLiteral } from '../../sql/quote';
import { type RowCounts, runStep, stepsOf } from '../apply/apply';
import { stepError } from '../apply/failure';
import type { Locker } from '../apply/locker';
import { idleLimitSql, type Lock } from '../apply/locks';
import type { Progress } from '../apply/progress';
import type { BootOptions } from '../options';
import type { LockMode } from '../plan/online';
import type { Plan } from '../plan/planner';
import type { BootContext, Step } from '../plan/step';
import { Batches, nextBatchSize } from './batch';
import { Copy } from './copy';
import { buildSql, runConcurrently } from './indexes';
import { type Lease, Restart } from './lease';
import { type Ranges, rangesOfHashes, rangesOfPages, WHOLE_TABLE } from './ranges';
import { type Findings, hasDocument, readsDocuments, type TableRoute } from './route';
import { StandIn } from './stand-in';
import { Watch } from './watch';

const FIRST_BATCH = 256;
const BATCH_MILLISECONDS = 500;
const MOST_ERASED = 5000;
/** Documents that are looked up one by one take at least this many milliseconds each, however fast the first pass was. */
const ONE_LOOKUP = 0.1;

export interface OnlineBoot {
  plan: Plan;
  routes: readonly TableRoute[];
  options: BootOptions;
  lease: Lease;
  locker: Locker;
  progress: Progress;
  findings: Findings;
}

/** A table whose documents are copied or checked. */
interface Followed {
  route: TableRoute;
  batches: Batches;
  copy: Copy | undefined;
  standIns: StandIn[];
  millisecondsEach?: number;
}

const mappedIn = (counts: RowCounts) => [...counts].find(([{ action }]) => action === 'map')?.[1] ?? 0;

export class Preparation {
  readonly rows: RowCounts = new Map();
  /** By schema name. */
  readonly watches = new Map<string, Watch>();
  readonly copies: Copy[];
  /** The name under which each step's index has been built. */
  readonly indexNames = new Map<Step, string>();
  readonly standIns = new Map<Step, StandIn>();
  private readonly context: BootContext;
  private readonly followed: Followed[];

  constructor(private readonly boot: OnlineBoot) {
    const { plan, routes, options, lease, findings } = boot;
    const context = (this.context = plan.source!.context);
    this.followed = routes.flatMap((route) => {
      const batches = new Batches(context, route, options, lease.newName('batch'));
      const copy = route.copies ? new Copy(context, route, lease, findings) : undefined;
      const standIns = route.slow.flatMap((step) => {
        const { inPlace, refuses } = step.online!.index ?? {};
        if (copy || inPlace !== 'after' || !refuses) return [];
        const standIn = new StandIn(step, route.diff.schema, lease.newName('keys'));
        this.standIns.set(step, standIn);
        return refuses.isEmpty ? [] : standIn;
      });
      return route.needsCopy || readsDocuments(route) || standIns.length > 0 ? { route, batches, copy, standIns } : [];
    });
    this.copies = this.followed.flatMap(({ copy }) => copy ?? []);
    for (const { route, batches } of this.followed) {
      for (const name of [route.diff.schema.name, ...batches.checks.map(({ references }) => references?.schema)]) {
        const before = context.before.get(name!);
        if (before && !this.watches.has(name!)) this.watches.set(name!, new Watch(lease, name!, before));
      }
    }
  }

  /** What one document takes, on the slowest table. */
  get millisecondsEach(): number {
    return Math.max(ONE_LOOKUP, ...this.followed.map((table) => table.millisecondsEach ?? 0));
  }

  watchLocks(mode: LockMode): Lock[] {
    return [...this.watches.values()].map(({ schema, before }) => ({ schema, table: before.table, mode }));
  }

  /** `round` calls `catchUp`, and keeps writers to a pace that it can follow. */
  async run(round: () => Promise<unknown>): Promise<void> {
    const { plan, progress, routes } = this.boot;
    await this.transaction((executor) => this.goAhead(executor));
    for (const watch of this.watches.values()) await this.transaction((executor) => this.start(executor, watch));
    await this.transaction(async (executor) => {
      await progress.measure(executor, this.context.before, stepsOf(plan));
      for (const step of stepsOf(plan))
        if (step.survey && !step.run) this.rows.set(step, await runStep(executor, step, step.survey));
    });
    for (const table of this.followed) await this.firstPass(table);
    for (const standIn of this.followed.flatMap(({ standIns }) => standIns)) {
      const { schema, description } = standIn.step;
      await progress.around({ schema, description: `check its documents, to ${description}` }, () =>
        this.transaction((executor) => standIn.create(executor, 'true'), true),
      );
    }
    for (const copy of this.copies) await copy.buildIndexes(progress, 'hash');
    // The batches saw the table at different times, so until now two of them may hold one unique value.
    if (this.copies.length > 0) await round();
    for (const copy of this.copies) await copy.buildIndexes(progress, 'others');
    for (const { builds } of this.copies)
      for (const { step, name } of builds) if (step) this.indexNames.set(step, name);
    for (const { slow, diff } of routes.filter(({ copies }) => !copies))
      for (const step of slow) if (step.online!.index?.inPlace === 'before') await this.buildInPlace(step, diff.before);
  }

  private async buildInPlace(step: Step, { table }: { table: string }): Promise<void> {
    const { lease, locker, progress, options } = this.boot;
    const index = step.online!.index!;
    const name = lease.newName('index');
    try {
      await progress.around(step, () =>
        runConcurrently(lease.outer, buildSql(index, name, table, true), options.snapshotTimeout),
      );
    } catch (error) {
      const failed = { ...step, culprits: index.culprits(`${table} AS t`) };
      throw await locker.explain(await lease.transaction((executor) => stepError(executor, failed, error)));
    }
    this.indexNames.set(step, name);
  }

  /** Does again what has been written since, as of one moment. Gives the number of documents. */
  async catchUp(): Promise<number> {
    if (this.watches.size === 0) return 0;
    const count = await this.transaction((executor) => this.replay(executor), true);
    for (const watch of this.watches.values()) if (watch.isBloated) await this.replaceLog(watch);
    return count;
  }

  /** How many documents have been written since the last round. */
  backlog(): Promise<number> {
    return this.transaction(async (executor) => {
      let sum = 0;
      for (const watch of this.watches.values()) sum += await watch.backlog(executor);
      return sum;
    });
  }

  /** Needs one snapshot throughout, or else the writers locked out. The switch does that, and has time for `most`. */
  async replay(executor: Executor, most?: number): Promise<number> {
    for (const table of this.followed) await this.noteOrphans(executor, table);
    let sum = 0;
    for (const watch of this.watches.values()) {
      const count = await watch.backlog(executor, (most ?? Infinity) - sum);
      if (count === 0) continue;
      sum += count;
      const isNoted = await watch.drain(executor);
      const table = this.followed.find(({ route }) => route.diff.schema.name === watch.schema);
      if (!table) continue;
      const { copy, route, batches, standIns } = table;
      if (copy) await executor.script(`DELETE FROM ${copy.table} WHERE ${isNoted(route.diff.schema.hash.column)}`);
      await this.assertNeedsNoCopy(executor, route, isNoted(watch.before.hash.column));
      const counts = await this.convert(executor, table, isNoted(watch.before.hash.column), most !== undefined);
      batches.mapped += mappedIn(counts);
      for (const standIn of standIns)
        await standIn.enter(executor, isNoted(watch.before.hash.column), most !== undefined);
    }
    return sum;
  }

  private transaction<T>(work: (executor: Executor) => Promise<T>, oneSnapshot = false): Promise<T> {
    const { lease, locker } = this.boot;
    return locker.persist(() => lease.transaction(work, oneSnapshot ? 'repeatable read' : undefined));
  }

  /** Makes what no caller uses yet, and what the batches need. */
  private async goAhead(executor: Executor): Promise<void> {
    const { plan, lease } = this.boot;
    const ahead = stepsOf(plan).filter((step) => step.ahead);
    for (const step of ahead) await runStep(executor, step);
    const undoing = ahead.flatMap(({ undo, description }) =>
      undo ? { sql: undo, description: `undo "${description}"` } : [],
    );
    await lease.setTasks(executor, undoing);
    for (const { batches } of this.followed) await batches.setUpChecks(executor, lease.newName('check'));
  }

  /** One table at a time, so that its callers do not wait for the others. */
  private async start(executor: Executor, watch: Watch): Promise<void> {
    const { plan, options, locker } = this.boot;
    const { schema, before } = watch;
    const copy = this.copies.find(({ route }) => route.diff.schema.name === schema);
    const locks: Lock[] = [{ schema, table: before.table, mode: copy ? 'ACCESS EXCLUSIVE' : 'SHARE ROW EXCLUSIVE' }];
    await locker.reserve(executor, locks);
    await watch.create(executor);
    await copy?.create(executor, options);

    await executor.script(idleLimitSql());
    await locker.take(executor, locks);
    const detaching = stepsOf(plan).filter((step) => step.phase === 'detach' && step.schema === schema);
    await copy?.learnBelongings(executor, detaching);
    await watch.start(executor);
  }

  private async replaceLog(watch: Watch): Promise<void> {
    const { locker } = this.boot;
    const locks: Lock[] = [{ schema: watch.schema, table: watch.log, mode: 'ACCESS EXCLUSIVE' }];
    const rest = await this.transaction(async (executor) => {
      await locker.takeBriefly(executor, locks);
      return watch.replaceLog(executor);
    });
    await this.transaction((executor) => executor.script(rest));
  }

  private convert(executor: Executor, { route, batches, copy }: Followed, condition: string, isSwitching = false) {
    if (!readsDocuments(route)) return Promise.resolve<RowCounts>(new Map());
    return batches.convert(executor, condition, async (rows) => copy?.store(executor, rows, isSwitching));
  }

  private async assertNeedsNoCopy(executor: Executor, { needsCopy, diff }: TableRoute, among: string): Promise<void> {
    if (!needsCopy || !(await hasDocument(executor, diff.before.table, `${among} AND (${needsCopy})`))) return;
    this.boot.findings.copied.add(diff.schema.name);
    throw new Restart('a value that has to move was written meanwhile');
  }

  /** Goes through the documents that were there when the watch began. */
  private async firstPass(table: Followed): Promise<void> {
    const { route, batches, copy } = table;
    const { before, schema } = route.diff;
    for (const step of route.steps) if (step.run) this.rows.set(step, 0);
    let ranges = await this.transaction(async (executor) => {
      await this.assertNeedsNoCopy(executor, route, 'true');
      if (!readsDocuments(route)) return undefined;
      if (!copy && batches.isOneJoin) return WHOLE_TABLE;
      const { log } = this.watches.get(schema.name)!;
      return batches.needsNode ? rangesOfHashes(executor, before, log) : rangesOfPages(executor, before);
    });
    if (!ranges) return;

    const doing = copy ? 'copy its documents into the new layout' : 'check its documents';
    const tell = (done: number) => this.boot.progress.tell(schema.name, doing, done);
    let [done, size] = [0, FIRST_BATCH];
    batches.onProgress = (mapped) => tell(done + mapped);
    while (ranges) {
      tell(done);
      const began = performance.now();
      const remaining: Ranges = ranges;
      const { rest, counts } = await this.transaction(async (executor) => {
        const range = await remaining.next(executor, size);
        return { ...range, counts: await this.convert(executor, table, range.condition) };
      }, true);
      for (const [step, count] of counts) this.rows.set(step, (this.rows.get(step) ?? 0) + count!);
      batches.mapped += mappedIn(counts);
      const took = performance.now() - began;
      // The last batch is of unknown size, unless a map counted it.
      const handled = route.diff.rewrites.length > 0 ? mappedIn(counts) : size;
      if (handled > 0 && (rest || (done === 0 && remaining !== WHOLE_TABLE))) table.millisecondsEach = took / handled;
      [ranges, done, size] = [rest, done + size, nextBatchSize(size, took, BATCH_MILLISECONDS)];
    }
    batches.onProgress = undefined;
    if (copy) await this.transaction((executor) => this.evictWritten(executor, copy));
    tell(Infinity);
  }

  /** A write moves a row in the file, so the first pass may have met it twice. */
  private async evictWritten(executor: Executor, { table, route }: Copy): Promise<void> {
    const { name, hash } = route.diff.schema;
    const watch = this.watches.get(name)!;
    if ((await watch.backlog(executor)) > 0)
      await executor.script(`DELETE FROM ${table} WHERE ${hash.column} IN (SELECT hash FROM ${watch.log})`);
  }

  /** A document that refers to one that has been erased is checked again, though nobody wrote to it. */
  private async noteOrphans(executor: Executor, { route, batches, copy }: Followed): Promise<void> {
    const { schema, before, columns } = route.diff;
    for (const { references } of batches.checks) {
      const target = references && this.watches.get(references.schema);
      const old = columns.find(({ field }) => field.column === references?.column)?.old;
      const column = copy ? references?.column : old?.column;
      if (!target || !column) continue;
      const isGone = (hash: string) =>
        `NOT EXISTS (SELECT FROM ${target.before.table} AS o WHERE o.${target.before.hash.column} = ${hash} OFFSET 0)`;
      const text = `SELECT DISTINCT hash FROM ${target.log} AS noted WHERE write AND ${isGone('noted.hash')} LIMIT ${MOST_ERASED}`;
      const erased = (await select(executor, text)).map(([hash]) => hash!);
      if (erased.length === 0) continue;
      const isOrphan =
        erased.length < MOST_ERASED
          ? `t.${column} = ANY (${quoteLiteral(arrayLiteral(erased))})`
          : `t.${column} IS NOT NULL AND ${isGone(`t.${column}`)}`;
      const [hash, table] = copy ? [schema.hash.column, copy.table] : [before.hash.column, before.table];
      const { log } = this.watches.get(schema.name)!;
      await executor.script(`INSERT INTO ${log} SELECT t.${hash}, true FROM ${table} AS t WHERE ${isOrphan}`);
    }
  }
}
