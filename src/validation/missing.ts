// What to say of a required field that has no value.
import noop from 'lodash/noop';
import type { Issue } from '../errors';
import type { Field } from '../schema/model';
import { type StandardSchema, validatorOf } from '../schema/standard-schema';
import { requiredIssue } from './checks';
import { type Checking, isAsync, runValidator, type Verdict } from './run';

/** How the messages begin that Zod and Valibot give when the user wrote none. */
const STOCK_MESSAGE = /^Invalid (input|type|option)(:|$)/;

/** Zod answers with a promise where a function throws, as `text.trim()` does here. That must not make the caller wait. */
function* judgeAbsent(validator: StandardSchema): Checking<Verdict | undefined> {
  const checking = runValidator(validator, undefined);
  if (isAsync(validator)) return yield* checking;
  const step = checking.next();
  if (step.done) return step.value;
  step.value.catch(noop);
}

/** The message that the user gave the field's validator, or else pgx's. */
export function* missingIssue(field: Field): Checking<Issue> {
  const validator = validatorOf(field);
  const verdict = validator && (yield* judgeAbsent(validator));
  const message = verdict?.cause === undefined ? verdict?.issues[0]?.message : undefined;
  const issue = requiredIssue(field.name);
  return message === undefined || STOCK_MESSAGE.test(message) ? issue : { ...issue, message };
}
