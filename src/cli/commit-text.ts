// A commit as a person reads it: a header in git's manner, and a diff of each field.
import type { FieldChange, LogEntry } from '../history/types';
import { stringifyJson } from '../transfer/json-text';
import { isPlainObject } from '../values/kinds';
import { type Colors, printable } from './terminal';

const CONTEXT_LINES = 2;
const LINE_WIDTH = 80;

const indented = (line: string) => `  ${line}`;

/** Long objects and lists take a line for each member, and text keeps its lines, so that a diff can skip the rest. */
export function valueLines(value: unknown): string[] {
  if (typeof value === 'string' && value.includes('\n')) return value.split('\n');
  if (typeof value === 'number') return [String(value)];
  const text = stringifyJson(value);
  if (text.length <= LINE_WIDTH) return [text];
  if (Array.isArray(value)) return ['[', ...value.flatMap(valueLines).map(indented), ']'];
  if (!isPlainObject(value)) return [text];
  const members = Object.entries(value).flatMap(([key, member]) =>
    valueLines(member).map((line, i) => (i === 0 ? `${JSON.stringify(key)}: ${line}` : line)),
  );
  return ['{', ...members.map(indented), '}'];
}

function changeLines(change: FieldChange, colors: Colors): string[] {
  const before = 'old' in change ? valueLines(change.old) : [];
  const after = 'new' in change ? valueLines(change.new) : [];
  const removed = (line: string) => colors.red(`- ${printable(line)}`);
  const added = (line: string) => colors.green(`+ ${printable(line)}`);
  if (before.length <= 1 && after.length <= 1) {
    const named = (line: string) => `${change.field}: ${line}`;
    return [...before.map(named).map(removed), ...after.map(named).map(added)];
  }
  const shortest = Math.min(before.length, after.length);
  let start = 0;
  while (start < shortest && before[start] === after[start]) start++;
  let end = 0;
  while (start + end < shortest && before.at(-1 - end) === after.at(-1 - end)) end++;
  const unchanged = (from: number, to: number) => before.slice(Math.max(0, from), to).map(printable).map(indented);
  return [
    colors.cyan(`@@ ${printable(change.field)} @@`),
    ...unchanged(start - CONTEXT_LINES, start),
    ...before.slice(start, before.length - end).map(removed),
    ...after.slice(start, after.length - end).map(added),
    ...unchanged(before.length - end, before.length - end + CONTEXT_LINES),
  ];
}

export function commitLines(commit: LogEntry, colors: Colors): string[] {
  const { oid, operation, tags, author, timestamp, message, changes } = commit;
  const notes = [operation, ...tags.map((tag) => `tag: ${tag}`)].join(', ');
  return [
    colors.yellow(`commit ${oid} (${printable(notes)})`),
    printable(`Author: ${author.name}${author.email && ` <${author.email}>`}`),
    `Date:   ${timestamp.toISOString()}`,
    '',
    ...(message ? [...message.split('\n').map((line) => `    ${printable(line)}`), ''] : []),
    ...changes.flatMap((change) => changeLines(change, colors)),
  ];
}
