import type { Session } from '../operations/session';
import type { Problem } from '../schema/model';

export async function schemaVerify({ instance }: Session): Promise<Problem[]> {
  return instance.model.problems.map((problem) => ({ ...problem }));
}
