// Reads a function's result under any server setting, with no helper in the database: it may never have been booted.
import { quoteName } from '../../sql/quote';
import { type Document, setOwn } from '../../values/kinds';
import { codecOf, type Shape } from './shape';

type Cell = string | null | Cell[];

const INTERVAL_PARTS = ['year', 'month', 'day', 'hour', 'minute', 'second'];

/** The parts of an interval, in PostgreSQL's default style. */
function intervalText(parts: string): string {
  if (parts.endsWith('infinity')) return parts;
  const [years, months, days, ...time] = parts.split(' ');
  const clock = time.map((part) => part.replace('-', '').replace(/^\d\b/, '0$&')).join(':');
  return `${years} years ${months} mons ${days} days ${time.join().includes('-') ? '-' : ''}${clock}`;
}

function cellSql(shape: Shape, value: string, depth: number): string {
  if ('type' in shape) {
    const { cast, select, isOpaque } = codecOf(shape);
    if (cast === 'interval') {
      const parts = INTERVAL_PARTS.map((part) => `extract(${part} FROM ${value})`).join(', ');
      return `CASE WHEN isfinite(${value}) THEN concat_ws(' ', ${parts}) ELSE ${value}::text END`;
    }
    return `(${isOpaque ? value : select(value)})::text`;
  }
  const list = (json: string) => `CASE WHEN num_nonnulls(${value}) = 1 THEN ${json} END`;
  if ('fields' in shape) {
    const cells = shape.fields.map(
      ([name, field]) => `to_json(${cellSql(field, `(${value}).${quoteName(name)}`, depth)})`,
    );
    return list(`to_json(ARRAY[${cells.join(', ')}]::json[])`);
  }
  if ('type' in shape.element && cellSql(shape.element, value, depth) === `(${value})::text`)
    return `to_json(${value}::text[])`;
  const item = `item${depth}`;
  const items = `SELECT to_json(${cellSql(shape.element, item, depth + 1)}) FROM (SELECT unnest(${value})) AS items(${item})`;
  return list(`to_json(ARRAY(${items}))`);
}

export function selectResult(shape: Shape, value: string): string {
  return `(${cellSql(shape, value, 0)})::text`;
}

function readCell(shape: Shape, cell: Cell): unknown {
  if (cell === null) return null;
  if (typeof cell === 'string') {
    const { cast, decode } = codecOf(shape as { type: string });
    return decode(cast === 'interval' ? intervalText(cell) : cell);
  }
  if (!('fields' in shape)) return cell.map((item) => readCell('element' in shape ? shape.element : shape, item));
  const record: Document = {};
  shape.fields.forEach(([name, field], i) => setOwn(record, name, readCell(field, cell[i] ?? null)));
  return record;
}

export function readResult(shape: Shape, text: string | null): unknown {
  if ('type' in shape && shape.type === 'void') return undefined;
  return readCell(shape, text === null || 'type' in shape ? text : (JSON.parse(text) as Cell));
}
