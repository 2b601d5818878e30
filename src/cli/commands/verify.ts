import { describeProblem } from '../../schema/build-model';
import type { CliCommand } from '../command';
import { counted, printable } from '../terminal';

export const verifyCommand: CliCommand = {
  usage: 'verify',
  summary: 'check the schema map, and list what is wrong with it',
  async run(context) {
    const db = await context.open({ offline: true });
    const problems = await db.schemaVerify();
    context.out.result(problems, () =>
      problems.length === 0 ? 'The schema map is sound' : problems.map(describeProblem).map(printable),
    );
    if (problems.length === 0) return 0;
    context.out.note(`The schema map has ${counted(problems.length, 'problem')}`);
    return 1;
  },
};
