import type { Report } from '../../boot/plan/step';
import { PgxError } from '../../errors';
import { wholeNumber } from '../../options/parse';
import { onceEach } from '../../transfer/records';
import type { BootOptions } from '../../types/options';
import type { CliCommand } from '../command';
import type { CliContext } from '../context';
import { type Colors, counted, printable } from '../terminal';

async function bootOptions(context: CliContext): Promise<BootOptions> {
  const { maps, version } = await context.project();
  const drop = context.list('drop');
  const number = (flag: string, name: string) => {
    const text = context.text(flag);
    return text === undefined ? undefined : wholeNumber(text, name);
  };
  const { online, offline } = context.flags;
  if (online && offline) throw new PgxError('bad_option', 'Give --online or --offline, not both');
  return {
    maps: maps as BootOptions['maps'],
    version: version as BootOptions['version'],
    rollback: Boolean(context.flags.rollback),
    drop: drop.length > 0 ? drop : undefined,
    online: offline ? false : online ? true : undefined,
    concurrency: number('concurrency', '--concurrency'),
    lockTimeout: number('lockTimeout', '--lock-timeout'),
  };
}

function planLines({ steps, warnings }: Report, isDone: boolean, colors: Colors): string[] {
  // A superseded map has no steps either, and its warning says so.
  if (steps.length === 0)
    return [
      warnings.length > 0 ? 'Nothing to do, but see the warnings' : 'Nothing to do: the database matches the map',
    ];
  const lines = steps.map(({ schema, description, rows, blocks }) => {
    const changed = rows ? colors.dim(` (${counted(rows, 'document')})`) : '';
    return `${schema === null ? '' : colors.cyan(`${printable(schema)}: `)}${printable(description)}${changed} ${(blocks === 'nobody' ? colors.dim : colors.yellow)(`[blocks ${blocks}]`)}`;
  });
  const how = steps.some(({ online }) => online) ? ' online' : '';
  return [
    ...lines,
    `${counted(steps.length, 'step')} ${isDone ? `applied${how}` : `to apply${how}; nothing was changed`}`,
  ];
}

export const bootCommand: CliCommand = {
  usage: 'boot',
  summary: 'bring the database in line with the schema map, and print the plan',
  flags: {
    '--dry-run': 'print the plan, and change nothing',
    '--sql': "print the plan's SQL, and change nothing",
    '--check': 'change nothing, and exit 1 if there is work to do, or the map is held back',
    '--rollback': 'go back to this map, though a later one has booted',
    '--drop <name>...': 'drop the table of this schema, which has left the map',
    '--online': 'prepare beside the live tables, however small they are',
    '--offline': 'do it all in one transaction, while callers wait',
    '--concurrency <n>': 'run an async map on this many documents at a time',
    '--lock-timeout <ms>': 'how long to wait for a lock (default: 5000)',
  },
  async run(context) {
    const { out, flags } = context;
    // The recorded map has no functions or validators, so booting it would take their work out of the database.
    if (!(await context.project()).schemas)
      throw new PgxError(
        'bad_option',
        'boot needs the schema map: put schemas in pgx.config.js, or pass --schemas FILE',
      );
    const db = await context.open();
    const options = await bootOptions(context);
    const dryRun = Boolean(flags.dryRun ?? flags.check ?? flags.sql);
    const onProgress: BootOptions['onProgress'] = ({ schema, done, total }, step) =>
      out.progress.update(`${schema}: ${step}`, done > 0 ? done / total : undefined);
    // Boot gives one warning both in its report and to the process.
    const warn = onceEach((message) => out.warn(message));
    process.removeAllListeners('warning').on('warning', ({ message }) => warn(message));
    const report = await out.progress.during('booting', () => db.boot({ ...options, dryRun, onProgress }));
    for (const warning of report.warnings) warn(warning);
    if (flags.sql) out.result({ ...report, sql: await db.boot({ ...options, stringOnly: true }) }, ({ sql }) => sql);
    else out.result(report, () => planLines(report, !dryRun, out.colors));
    const isHeldBack = report.superseded && typeof options.version !== 'number';
    if (!flags.check || (report.steps.length === 0 && !isHeldBack)) return 0;
    // Set at once, since a closed pipe ends the process with the code that it has.
    process.exitCode = 1;
    out.note(
      isHeldBack
        ? 'The database has a later map; to go back to this one, run pgx boot --rollback'
        : 'The database is behind the schema map; run pgx boot',
    );
    return 1;
  },
};
