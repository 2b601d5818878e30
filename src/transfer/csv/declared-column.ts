// A cell takes its declared field's type. The field's codec has the last word, so only spellings are dealt with here.
import { shown } from '../../errors';
import type { Field } from '../../schema/model';
import { revive } from '../../values/extended-json';
import { isPlainObject } from '../../values/kinds';
import { ValueError } from '../../values/value-error';
import { FileReader } from '../file-tags';
import { parseJson } from '../parse-json';
import type { Warn } from '../records';
import { arrayCell, isArrayText } from './array-cell';
import { type CellReader, type Column, type Conventions, only } from './column';
import { type DateOrder, isoDate, orderShownBy } from './dates';
import { type DecimalMark, markShownBy, markTaken, PLAIN_WHOLE, readNumber, undressed } from './numbers';

const TRUE = /^(?:wahr|vrai|verdadero|verdadeiro|vero|waar|sant|sann|sand|tosi|prawda|pravda|истина|ja|oui|s[ií]|sì)$/i;
const FALSE = /^(?:falsch|faux|falso|onwaar|falskt?|usann|epätosi|fałsz|nepravda|ложь|nein|nee|non)$/i;

export function jsonCell(cell: string, field: Field | undefined, warn: Warn): unknown {
  const { value, mayHoldTags } = parseJson(cell);
  return mayHoldTags ? revive(value, new FileReader(warn, field)) : value;
}

/** Outside text, `""` and spaces say nothing: some programs quote every cell. */
function unlessBlank(read: (cell: string) => unknown): CellReader {
  return (cell) => (cell.trim() === '' ? undefined : read(cell.trim()));
}

/** The mark of a cell such as 1,234, where nothing in the file proves one. */
function usualMark(cell: string, field: Field, { delimiter }: Conventions): DecimalMark {
  const isWhole = field.codec.kind === 'integer';
  const [used, isSemicolons] = [cell.includes(',') ? ',' : '.', delimiter === ';'] as const;
  const groupsByCommas = isWhole ? delimiter === ',' : field.codec.cast === 'money' && !isSemicolons;
  if (used === ',' && groupsByCommas) return '.';
  if (isWhole || (used === ',' && !isSemicolons)) throw ambiguous(cell);
  return used;
}

function ambiguous(cell: string): ValueError {
  return new ValueError(
    `is ${cell}, where the mark could be for decimals or for thousands; pass --decimal point or comma`,
  );
}

function numberColumn(field: Field, isExport: boolean): Column {
  const marks = new Set<DecimalMark>();
  const currencies = new Set<string>();
  return {
    see(cell) {
      const { number, currency } = undressed(cell.trim());
      if (currency) currencies.add(currency);
      const mark = markShownBy(number);
      if (mark) marks.add(mark);
    },
    marks: () => marks,
    reader(conventions) {
      const { decimal } = conventions.options;
      const known = decimal ?? only(marks.size > 0 ? marks : conventions.marks);
      let hasWarned = isExport;
      return unlessBlank((given) => {
        const { number: cell, currency } = undressed(given);
        if (currency && currencies.size > 1)
          throw new ValueError('is in a column of several currencies; give them a column of their own');
        if (PLAIN_WHOLE.test(cell)) return cell;
        if (/^[+-]?inf$/i.test(cell)) return cell.replace(/inf/i, 'Infinity');
        const [point, comma] = [readNumber(cell, '.'), readNumber(cell, ',')];
        const isAmbiguous = point && comma && point.text !== comma.text;
        if (isAmbiguous && !known && marks.size > 0) throw ambiguous(cell);
        const mark = known ?? (isAmbiguous ? usualMark(cell, field, conventions) : point ? '.' : ',');
        // Prices seldom have three decimals, whatever the other columns show.
        const isGuess = !known || (currency !== undefined && !decimal && marks.size === 0);
        if (isAmbiguous && isGuess && !hasWarned && cell.includes(mark)) {
          conventions.warn(markTaken(field.name, mark, given));
          hasWarned = true;
        }
        const reading = mark === '.' ? point : comma;
        if (!reading && (point ?? comma))
          throw new ValueError(`is ${cell}, which is no number with --decimal "${mark}"`);
        if (!reading && !/^(?:NaN|[+-]?Infinity)$/.test(cell))
          throw new ValueError(`must be a number, and is ${shown(given)}`);
        return reading?.text ?? cell;
      });
    },
  };
}

function dateColumn(): Column {
  const orders = new Set<DateOrder>();
  return {
    see(cell) {
      const order = orderShownBy(cell.trim());
      if (order) orders.add(order);
    },
    orders: () => orders,
    reader({ options, orders: inFile, warn }) {
      const order = options.dateOrder ?? (orders.size > 1 ? 'mixed' : (only(orders) ?? only(inFile)));
      return unlessBlank((cell) => isoDate(cell, order, warn));
    },
  };
}

/** An interval or a point reads as an object, and is exported as JSON; a range or a line merely starts like one. */
function objectOrText(cell: string, field: Field, warn: Warn): unknown {
  if (!/^\{\s*"/.test(cell) && !(cell === '{}' && field.type.base === 'interval')) return cell;
  const value = jsonCell(cell, field, warn);
  return isPlainObject(value) || Buffer.isBuffer(value) ? value : cell;
}

function bytes(cell: string): Buffer {
  if (!/^\\x[\da-f]*$/i.test(cell) || cell.length % 2 === 1)
    throw new ValueError('must be \\x and pairs of hex digits');
  return Buffer.from(cell.slice(2), 'hex');
}

function listCell(cell: string, field: Field, warn: Warn): unknown {
  if (!isArrayText(cell)) return jsonCell(cell, field, warn);
  const { kind, cast, delimiter = ',' } = field.codec.element!;
  return arrayCell(cell, delimiter, (item) =>
    kind === 'json' ? jsonCell(item, field, warn) : cast === 'bytea' ? bytes(item) : item,
  );
}

function cellReader(field: Field, warn: Warn): CellReader {
  const { kind } = field.codec;
  if (kind === 'text') return (cell) => cell;
  if (kind === 'enum') return (cell) => (field.enum?.includes(cell) ? cell : cell.trim() || undefined);
  if (kind === 'boolean') return unlessBlank((cell) => (TRUE.test(cell) ? true : FALSE.test(cell) ? false : cell));
  if (kind === 'json') return unlessBlank((cell) => jsonCell(cell, field, warn));
  if (kind === 'array') return unlessBlank((cell) => listCell(cell, field, warn));
  if (field.codec.cast === 'bytea') return unlessBlank(bytes);
  return (cell) => objectOrText(cell, field, warn);
}

/** The types in which '' is a value. */
const MAY_BE_EMPTY = ['bpchar', 'name', 'xml', 'varbit', 'tsvector', 'tsquery', 'ltree', 'hstore'];

export function declaredColumn(field: Field, isExport: boolean): Column {
  const { kind } = field.codec;
  if (['integer', 'decimal', 'float'].includes(kind) || field.codec.cast === 'money')
    return numberColumn(field, isExport);
  if (kind === 'date' || kind === 'instant') return dateColumn();
  return {
    holdsWords: () => kind === 'text',
    reader({ warn }) {
      const read = cellReader(field, warn);
      const keepsEmpty = kind !== 'other' || isExport || MAY_BE_EMPTY.includes(field.type.base);
      return keepsEmpty ? read : (cell, quoted) => (cell.trim() === '' ? undefined : read(cell, quoted));
    },
  };
}
