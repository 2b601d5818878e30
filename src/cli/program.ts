// Turns the commands into a parser, and runs the one that the arguments name.
import { Command as Parser, CommanderError } from 'commander';
import { PgxError } from '../errors';
import type { CliCommand } from './command';
import { COMMANDS } from './commands';
import { CliContext, type Flags } from './context';
import { reportFailure } from './failure';

const SHARED_FLAGS = {
  '--config <file>': 'the config file (default: pgx.config.{ts,js,mjs,cjs,json})',
  '--schemas <file>': 'a file that holds the schema map alone',
  '--url <url>': "the database (default: the config's conn, DATABASE_URL, or the PG* variables)",
  '--json': 'machine-readable output',
};

type Runner = (command: CliCommand, flags: Flags, args: unknown[]) => Promise<void>;

function register(parent: Parser, command: CliCommand, runner: Runner): void {
  const parser = parent.command(command.usage).description(command.summary);
  for (const [flag, meaning] of Object.entries(command.flags ?? {})) {
    // A flag whose value is spelled `<name>...` may be given several times.
    if (!flag.endsWith('>...')) parser.option(flag, meaning);
    else parser.option(flag.slice(0, -3), meaning, (value, earlier: string[] = []) => [...earlier, value]);
  }
  if (command.examples) parser.addHelpText('after', `\nExamples:\n  ${command.examples.join('\n  ')}`);
  for (const child of command.commands ?? []) register(parser, child, runner);
  if (command.run) parser.action(() => runner(command, parser.optsWithGlobals(), parser.processedArgs));
}

function buildParser(version: string, runner: Runner): Parser {
  const program = new Parser('pgx')
    .description('PostgreSQL that feels like MongoDB')
    .version(version)
    .exitOverride()
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: () => {} });
  for (const [flag, meaning] of Object.entries(SHARED_FLAGS)) program.option(flag, meaning);
  for (const command of COMMANDS) register(program, command, runner);
  return program;
}

/** Gives the exit code. */
export async function runProgram(argv: string[], version: string): Promise<number> {
  let exitCode = 0;
  const program = buildParser(version, async (command, flags, args) => {
    const context = new CliContext(flags);
    try {
      exitCode = (await command.run!(context, ...(args as never[]))) ?? 0;
    } finally {
      await context.close();
    }
  });
  try {
    await program.parseAsync(argv, { from: 'user' });
    return exitCode;
  } catch (error) {
    const isUsage = error instanceof CommanderError;
    if (isUsage && (error.exitCode === 0 || error.code === 'commander.help')) return error.exitCode;
    const usage = isUsage && new PgxError('bad_option', `${error.message.replace(/^error: /, '')}; see --help`);
    reportFailure(usage || error, argv.includes('--json'));
    return 1;
  }
}
