// What `pgx functions` does to a database. Each change is a boot of its own, which alters no table of the map.
import { bootOnly } from '../boot/partial';
import type { Report, Step } from '../boot/plan/step';
import { serverError } from '../driver/translate-error';
import { PgxError, shown } from '../errors';
import type { Session } from '../operations/session';
import { quoteLiteral } from '../sql/quote';
import { suggestion } from '../suggest';
import { builder, planDeploy, startPlanning } from './contribute';
import { catalogJson, serverWithPlv8 } from './installed';
import type { FunctionSettings } from './options';
import { planDefinitions, type Planning, planStartProc } from './plan';
import { qualified, sqlText } from './sql-text';

export interface Notice {
  severity?: string;
  message?: string;
}

const BUILT_IN_MODULES = ['http', 'pgx/plv8'];

function apply(session: Session, plan: (planning: Planning) => Promise<Step[]>, options?: object): Promise<Report> {
  return bootOnly(
    session,
    async (context) => ({ steps: await plan(await startPlanning(context)) }),
    () => false,
    options,
  ) as Promise<Report>;
}

export function deploy(session: Session, settings: FunctionSettings, dryRun: boolean): Promise<Report> {
  return apply(session, async (planning) => (await planDeploy(planning, settings)).steps, { dryRun });
}

const modulesTable = ({ home }: Planning) => qualified(home, 'pgx_js_modules');

const hasSupport = ({ installed }: Planning, name: string) => installed.some((object) => object.name === name);

function moduleStep({ home }: Planning, action: string, name: string, sql: string): Step {
  const description = `${action} the module ${name}`;
  return { phase: 'finish', action, description, sql: `${sql};\n${sqlText('module-index', home)}` };
}

export async function addModule(session: Session, name: string, source: string, autoload: boolean): Promise<Report> {
  if (name === '' || BUILT_IN_MODULES.includes(name))
    throw new PgxError('bad_option', `A module cannot be named ${shown(name)}; choose another name`);
  await serverWithPlv8(session.executor);
  const { code, warnings } = await builder().bundleModule(source);
  return apply(session, async (planning) => {
    warnings.forEach((warning) => planning.warn(warning));
    // What a deploy installed stays as it is, since its functions were built against it.
    const missing = (await builder().supportDefinitions(planning.home)).filter(
      (each) => !hasSupport(planning, each.name),
    );
    const store = `INSERT INTO ${modulesTable(planning)} VALUES (${quoteLiteral(name)}, ${quoteLiteral(code)}, ${autoload})
ON CONFLICT (name) DO UPDATE SET source = excluded.source, autoload = excluded.autoload`;
    return [
      ...(await planDefinitions(planning, missing, false)),
      moduleStep(planning, 'store', name, store),
      ...planStartProc(planning, true),
    ];
  });
}

export function removeModule(session: Session, name: string): Promise<Report> {
  return apply(session, async (planning) => {
    const table = modulesTable(planning);
    const names = hasSupport(planning, 'pgx_js_text')
      ? await catalogJson<string[]>(planning.executor, `SELECT to_json(ARRAY(SELECT name FROM ${table}))`)
      : [];
    if (!names.includes(name))
      throw new PgxError('noent', `No module is named ${shown(name)}${suggestion(name, names)}`);
    return [moduleStep(planning, 'remove', name, `DELETE FROM ${table} WHERE name = ${quoteLiteral(name)}`)];
  });
}

/** In one transaction. Of its own it leaves nothing behind but the plv8 extension. */
export async function runScriptFile(
  { executor, instance }: Session,
  file: string,
  define: FunctionSettings['define'],
  onNotice: (notice: Notice) => void,
): Promise<void> {
  const server = await serverWithPlv8(executor);
  const namespace = instance.options.namespace ?? server.currentSchema ?? 'public';
  const { sql } = await builder().buildScript(file, define, namespace);
  try {
    await executor.withClient(async (client) => {
      if (!server.hasPlv8) await client.query('CREATE EXTENSION IF NOT EXISTS plv8');
      client.on('notice', onNotice);
      await client.query(sql).finally(() => client.off('notice', onNotice));
    });
  } catch (error) {
    const cause = serverError(error);
    throw cause ? new PgxError('database', cause.message, { cause }) : error;
  }
}
