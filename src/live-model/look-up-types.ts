// Only the database knows what a domain stands for, and making an instance connects to nothing: so the first call asks.
import { Deadline } from '../driver/deadline';
import type { Executor, Limits } from '../driver/executor';
import { type Options, wantsString } from '../options/call-options';
import type { Model, ModelOptions } from '../schema/model';
import { openFields, withColumnTypes } from '../schema/retype';
import { arrayLiteral } from '../sql/quote';
import type { Currency } from '../values/codec';
import { parseColumnType } from '../values/column-type';
import type { FoundType } from '../values/found-type';
import lookUpSql from './look-up-types.sql';
import type { Connected } from './own-model';

interface CatalogRow extends Omit<FoundType, 'qualified' | 'base' | 'family' | 'currency'> {
  qualified: string | null;
  base: string;
  name: string;
  isBuiltIn: boolean;
  isExtension: boolean;
  noMoney: string;
}

function currencyOf(noMoney: string): Currency | undefined {
  if (noMoney === '$0.00') return undefined;
  const [, point = '.', zeros = ''] = /0(\D)(0+)/.exec(noMoney) ?? [];
  return { point, decimals: zeros.length };
}

function foundType({ qualified, name, isBuiltIn, isExtension, noMoney, ...row }: CatalogRow): FoundType | undefined {
  const base = parseColumnType(row.base);
  const family = isBuiltIn ? base?.base : isExtension ? name : undefined;
  return base && { ...row, base, family, qualified: qualified ?? undefined, currency: currencyOf(noMoney) };
}

async function findTypes(executor: Executor, model: Model): Promise<Map<string, FoundType | undefined>> {
  const types = openFields(model).map(({ type }) => type);
  const names = (listed: typeof types) => arrayLiteral([...new Set(listed.map(({ base }) => base))]);
  const { rows } = await executor.run(
    {
      text: lookUpSql,
      values: [names(types), model.namespace ?? '', names(types.filter(({ isArray }) => isArray))],
    },
    { readOnly: true, primary: true },
  );
  return new Map(rows.map(([name, row]) => [name!, foundType(JSON.parse(row!) as CatalogRow)]));
}

/** The model with the codecs that its types turn out to need. Every layout stays as it is. */
export async function withFoundTypes(executor: Executor, model: Model, options: ModelOptions): Promise<Model> {
  return openFields(model).length === 0 ? model : withColumnTypes(model, options, await findTypes(executor, model));
}

async function lookUp({ instance, executor }: Connected, model: Model): Promise<void> {
  const found = await findTypes(executor, model);
  if (instance.model !== model) return;
  instance.model = withColumnTypes(model, instance.options, found);
  // A type that is missing now may come with a boot, by this instance or another.
  if (openFields(instance.model).every(({ type }) => found.has(type.base))) instance.settled = instance.model;
}

/** What a call must wait for before it compiles, if anything. One that only makes SQL must not connect. */
export function typesPending(session: Connected, options?: unknown): Promise<void> | undefined {
  const { instance } = session;
  const { model } = instance;
  if (instance.settled === model || wantsString({ ...(options as Options), explain: false })) return undefined;
  if (model.problems.length > 0 || openFields(model).length === 0) {
    instance.settled = model;
    return undefined;
  }
  // A transaction may hold the connection that a shared look is waiting for.
  if (session.executor.inTransaction) return lookUp(session, model);
  if (instance.lookUp?.model !== model) {
    const done = lookUp(session, model).finally(() => instance.lookUp?.model === model && delete instance.lookUp);
    instance.lookUp = { model, done };
  }
  return within(options, instance.lookUp.done);
}

/** The look is shared, so a call whose time is up stops waiting for it, and leaves it to the others. */
function within(options: unknown, look: Promise<void>): Promise<void> {
  const { timeout, signal } = (options ?? {}) as Limits;
  // The call itself refuses a bad option, later.
  const limits = { timeout: Math.max(Number(timeout), 0), signal: signal instanceof AbortSignal ? signal : undefined };
  return Deadline.within(limits, undefined, (deadline) => deadline?.race(look) ?? look);
}
