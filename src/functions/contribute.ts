// What functions add to boot's plan.
import type { BootContext, Contribution, Step } from '../boot/plan/step';
import { digest } from '../sql/quote';
import { type Definition, markOf } from './definition';
import { readChangedEnums, readInstalled, serverWithPlv8 } from './installed';
import { type FunctionSettings, parseSettings, prefixOf } from './options';
import { planDefinitions, type Planning, planStartProc } from './plan';
import { triggerObject, triggersOf } from './triggers';

/** Loads the bundler. */
export function builder(): typeof import('./build') {
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  return require('./build') as typeof import('./build');
}

export async function startPlanning({ executor, model, warn }: BootContext): Promise<Planning> {
  const server = await serverWithPlv8(executor);
  const home = model.namespace ?? server.currentSchema!;
  const installed = await readInstalled(executor, home);
  return { executor, warn, home, server, installed, changedEnums: await readChangedEnums(executor, model) };
}

const OLD_BUILD =
  'A later release has deployed its functions, and they stay. To go back to these, boot with rollback: true';

/** `definitions` are absent where what is deployed stays. */
export async function planDeploy(
  planning: Planning,
  settings: FunctionSettings,
  isOldBuild?: BootContext['isOldBuild'],
): Promise<{ steps: Step[]; definitions?: Definition[] }> {
  const { definitions, check, warnings } = await builder().build(settings, planning.home);
  if (isOldBuild?.(digest(definitions.map((each) => markOf(planning.home, each).version).join()))) {
    planning.warn(OLD_BUILD);
    return { steps: [] };
  }
  warnings.forEach((warning) => planning.warn(warning));
  const steps = await planDefinitions(planning, definitions, true);
  if (steps.length > 0)
    steps.push({ phase: 'finish', action: 'check', description: 'load the functions once', sql: check });
  const isNew = !planning.installed.some(({ name }) => name === 'pgx_js_start');
  const isNeeded = settings.mode === 'start_proc' || (isNew && !planning.server.startProc.endsWith('.pgx_js_start'));
  return { steps: [...steps, ...planStartProc(planning, isNeeded)], definitions };
}

/** Without the option `functions`, what is deployed stays, and triggers may call it. */
export async function planFunctions(context: BootContext): Promise<Contribution> {
  const given = context.instance.options.functions;
  const settings = given === undefined ? undefined : parseSettings(given);
  const triggers = [...context.model.schemas.values()].flatMap(triggersOf);
  if (!settings && triggers.length === 0) return {};
  const planning = await startPlanning(context);
  const deploy = settings && (await planDeploy(planning, settings, context.isOldBuild));
  const functions = (deploy?.definitions ?? planning.installed).filter(({ isTrigger }) => isTrigger);
  return {
    steps: deploy?.steps,
    objects: triggers.map((trigger) => triggerObject(trigger, functions, prefixOf(given))),
  };
}
