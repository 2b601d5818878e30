import type { LogLevel } from '../plv8-types';
import { engine } from './engine';

const MAX_DEPTH = 6;

function inspect(value: unknown, parents: readonly object[] = []): string {
  if (typeof value === 'string') return parents.length === 0 ? value : JSON.stringify(value);
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'function') return `[Function ${value.name}]`;
  if (typeof value !== 'object' || value === null || value instanceof RegExp) return String(value);
  if (value instanceof Error) return value.stack ?? String(value);
  if (value instanceof Date) return value.toJSON() ?? 'Invalid Date';
  if (parents.includes(value)) return '[Circular]';
  if (parents.length === MAX_DEPTH) return '...';
  const inner = (item: unknown) => inspect(item, [...parents, value]);
  if (Array.isArray(value) || value instanceof Set || value instanceof Map || ArrayBuffer.isView(value))
    return `[${Array.from(value as Iterable<unknown>, inner).join(',')}]`;
  const members = Object.entries(value).map(([key, item]) => `${JSON.stringify(key)}:${inner(item)}`);
  return `{${members.join(',')}}`;
}

function format([first = '', ...rest]: unknown[]): string {
  const head =
    typeof first === 'string' && rest.length > 0
      ? first.replace(/%[sdifjoO%]/g, (slot) => (slot === '%%' ? '%' : rest.length > 0 ? inspect(rest.shift()) : slot))
      : inspect(first);
  return [head, ...rest.map((value) => inspect(value))].join(' ');
}

function writer(level: LogLevel) {
  return (...values: unknown[]) => engine.plv8.elog(engine[level], format(values));
}

const timers = new Map<string, number>();
const log = writer('NOTICE');
// ERROR would end the statement.
const warn = writer('WARNING');

function timeLog(label = 'default', ...values: unknown[]): void {
  const started = timers.get(label);
  if (started === undefined) warn('%s', `No timer is named ${label}`);
  else log('%s', `${label}: ${Date.now() - started}ms`, ...values);
}

export const console = {
  log,
  info: writer('INFO'),
  warn,
  error: warn,
  debug: writer('DEBUG1'),
  trace: (...values: unknown[]) => log(new Error(format(values))),
  assert: (holds: unknown, ...values: unknown[]) => void (holds || warn('Assertion failed', ...values)),
  time: (label = 'default') => void timers.set(label, Date.now()),
  timeLog,
  timeEnd(label = 'default') {
    timeLog(label);
    timers.delete(label);
  },
};
