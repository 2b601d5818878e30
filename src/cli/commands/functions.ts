import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Report } from '../../boot/plan/step';
import { PgxError } from '../../errors';
import { addModule, deploy, type Notice, removeModule, runScriptFile } from '../../functions/commands';
import { builder } from '../../functions/contribute';
import { type FunctionSettings, parseSettings } from '../../functions/options';
import { parseInstanceOptions } from '../../options/instance-options';
import type { Document } from '../../values/kinds';
import type { CliCommand } from '../command';
import type { CliContext } from '../context';
import { printable } from '../terminal';

const DEFINE_FLAG = { '--define <name=value>...': 'a constant; may be repeated' };
const BUILD_FLAGS = {
  '--mode <mode>': 'bundle, inline or start_proc',
  '--prefix <text>': "goes before each function's name",
  '--volatility <kind>': 'volatile, stable or immutable, for functions with no tag',
  ...DEFINE_FLAG,
};

function definedPair(pair: string): [string, string] {
  const [, name, value] = /^([^=]+)=([^]*)$/.exec(pair) ?? [];
  if (name === undefined) throw new PgxError('bad_option', '--define takes name=value, as --define DEBUG=false');
  return [name, value!];
}

/** The config's option `functions`, under what the command line says. */
async function functionSettings(context: CliContext, file: string | undefined): Promise<FunctionSettings> {
  const { functions } = (await context.project()).options;
  const options: Document = typeof functions === 'string' ? { entry: functions } : { ...(functions as Document) };
  options.entry = file ?? options.entry;
  if (options.entry === undefined)
    throw new PgxError('bad_option', "Name the file of functions, or put functions: './db/functions.ts' in the config");
  for (const name of ['mode', 'prefix', 'volatility']) options[name] = context.text(name) ?? options[name];
  const settings = parseSettings(options);
  const { define } = parseSettings({ ...options, define: Object.fromEntries(context.list('define').map(definedPair)) });
  return { ...settings, define: { ...settings.define, ...define } };
}

const sessionOf = (context: CliContext) => context.session({ schemas: {} });

function printReport({ out }: CliContext, { steps, warnings }: Report): void {
  for (const warning of warnings) out.warn(warning);
  const shown = steps.filter(({ action, description }) => action !== 'check' && !description.includes(' pgx_js_'));
  const lines = (shown.length > 0 ? shown : steps).map(({ description }) => printable(description));
  out.result({ steps, warnings }, () => (lines.length > 0 ? lines : 'Nothing to do'));
}

const build: CliCommand = {
  usage: 'build [file]',
  summary: 'write the SQL of the functions, with no database',
  flags: { '--out <folder>': 'write functions.sql there, in place of stdout', ...BUILD_FLAGS },
  async run(context, file?: string) {
    const settings = await functionSettings(context, file);
    const { namespace = 'public' } = parseInstanceOptions({ namespace: (await context.project()).options.namespace });
    const built = await builder().build(settings, namespace);
    const sql = builder().scriptOf(built, namespace);
    for (const warning of built.warnings) context.out.warn(warning);
    const folder = context.text('out');
    if (folder === undefined) return context.out.result({ sql }, () => sql);
    const path = join(folder, 'functions.sql');
    await mkdir(folder, { recursive: true });
    await writeFile(path, sql);
    context.out.result({ file: path }, () => `Wrote ${printable(path)}`);
  },
};

const deployCommand: CliCommand = {
  usage: 'deploy [file]',
  summary: 'install the functions, and drop those that are no longer exported',
  flags: { '--dry-run': 'show the steps, and change nothing', ...BUILD_FLAGS },
  async run(context, file?: string) {
    const settings = await functionSettings(context, file);
    printReport(context, await deploy(await sessionOf(context), settings, context.flags.dryRun === true));
  },
};

const run: CliCommand = {
  usage: 'run <file>',
  summary: 'run a script once inside the database',
  flags: DEFINE_FLAG,
  async run(context, file: string) {
    const { out } = context;
    const { define } = await functionSettings(context, file);
    const notices: Notice[] = [];
    await runScriptFile(await sessionOf(context), file, define, ({ severity, message = '' }) => {
      if (out.json) notices.push({ severity, message });
      else if (severity === 'WARNING') out.warn(message);
      else out.print(message.split('\n').map(printable).join('\n'));
    });
    out.result({ notices }, () => []);
  },
};

const add: CliCommand = {
  usage: 'add <name> <source>',
  summary: 'store an npm package, a file or a URL, for require(name) in plv8',
  flags: { '--autoload': 'load it as each connection first uses plv8' },
  async run(context, name: string, source: string) {
    printReport(context, await addModule(await sessionOf(context), name, source, context.flags.autoload === true));
  },
};

const remove: CliCommand = {
  usage: 'remove <name>',
  summary: 'delete a stored module',
  async run(context, name: string) {
    printReport(context, await removeModule(await sessionOf(context), name));
  },
};

export const functionsCommand: CliCommand = {
  usage: 'functions',
  summary: 'build, deploy and run functions inside the database',
  examples: [
    'pgx functions build db/functions.ts --out sql',
    'pgx functions deploy --define DEBUG=false',
    'pgx functions add dayjs dayjs@1 --autoload',
  ],
  commands: [build, deployCommand, run, add, remove],
};
