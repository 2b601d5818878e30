import type { Field, Schema } from '../../schema/model';
import { type Document, getOwn, isDate } from '../../values/kinds';
import { isMadeHash } from '../document-key';
import { stringifyJson } from '../json-text';
import type { Warn } from '../records';
import { bareValue, withApostrophe } from './guard';
import { fieldsNamed } from './header';

const LOOKS_TYPED = /^\s*(?:true|false|[-+−]?[\d.,]+[\d.,'’\s]*(?:e[-+]?\d+)?)\s*$/i;

/** Every usual delimiter is quoted, for a spreadsheet that splits on another would find a formula after it. */
export function textCell(text: string, quoted = false): string {
  return quoted || text === '' || /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function declaredCell(value: unknown, { codec: { kind } }: Field): string {
  if (kind === 'json')
    return typeof value === 'number' && bareValue(String(value)) === value
      ? String(value)
      : textCell(stringifyJson(value));
  if (Buffer.isBuffer(value)) return `\\x${value.toString('hex')}`;
  if (isDate(value)) return withApostrophe(value.toISOString());
  if (typeof value === 'object') return textCell(stringifyJson(value));
  const text = Object.is(value, -0) ? '-0' : kind === 'instant' ? String(value).toLowerCase() : String(value);
  const isNumber = (typeof value === 'number' || kind === 'integer' || kind === 'decimal') && /\d$/.test(text);
  return textCell(isNumber ? text : withApostrophe(text));
}

function undeclaredCell(value: unknown, isMixed: boolean): string {
  if (typeof value === 'string')
    return textCell(withApostrophe(value, true), isMixed || LOOKS_TYPED.test(value) || bareValue(value) !== undefined);
  const bare = isDate(value)
    ? value.toISOString()
    : typeof value === 'number' || typeof value === 'boolean'
      ? String(value)
      : '';
  if (bareValue(bare) !== undefined) return bare;
  return textCell(typeof value === 'number' ? JSON.stringify({ $numberDouble: bare }) : stringifyJson(value), true);
}

/** It must see every document before it writes any, so that the header covers them all. */
export class CsvWriter {
  /** For each undeclared field, whether it ever holds anything but text. */
  private readonly undeclared = new Map<string, boolean>();

  constructor(
    private readonly schema: Schema,
    private readonly delimiter: string,
    private readonly warn: Warn,
  ) {}

  see(document: Document): void {
    for (const [name, value] of Object.entries(document)) {
      const field = this.schema.columns.get(name);
      if (!field) this.undeclared.set(name, this.undeclared.get(name) || (typeof value !== 'string' && value !== null));
      if (value === null && field?.defval)
        this.warn(
          `In CSV null is an empty cell, so an import will give ${name} its default there; NDJSON keeps the null`,
        );
    }
  }

  header(): string {
    const isPlain = (name: string) =>
      name === name.trim() && fieldsNamed(this.schema, name).every((field) => field === name);
    return this.lines([this.names().map((name) => textCell(withApostrophe(name), !isPlain(name)))]);
  }

  rows(documents: Document[]): string {
    const names = this.names();
    return this.lines(documents.map((document) => names.map((name) => this.cell(name, getOwn(document, name)))));
  }

  private names(): string[] {
    return [this.schema.hash.name, ...this.schema.fields.keys(), ...this.undeclared.keys()];
  }

  private cell(name: string, value: unknown): string {
    if (value === null || value === undefined) return '';
    const { columns, hash, storedHashName } = this.schema;
    // See isExport.
    if (name === hash.name && name !== storedHashName && !isMadeHash(value))
      return textCell(withApostrophe(String(value)), true);
    const field = columns.get(name);
    return field ? declaredCell(value, field) : undeclaredCell(value, this.undeclared.get(name)!);
  }

  private lines(rows: string[][]): string {
    return rows.map((cells) => `${cells.join(this.delimiter)}\n`).join('');
  }
}
