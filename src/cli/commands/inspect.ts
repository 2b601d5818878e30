import { inspect as inspectSchema } from '../../operations/tables';
import type { InspectedField, Inspection } from '../../query/read/inspect';
import { bootedSchema } from '../booted-schema';
import type { CliCommand } from '../command';
import { SHAPING_FLAGS, shapingOptions } from '../reading';
import { renderTable } from '../table';
import { type Colors, counted, printable } from '../terminal';

function row({ field, count, types, declaration }: InspectedField, total: number): string[] {
  const entries = Object.entries(types);
  const listed = entries.map(([type, n]) => (entries.length === 1 ? type : `${type} ${n}`));
  return [field, `${count} (${Math.floor((count * 100) / total)}%)`, listed.join(', '), declaration?.type ?? '-'];
}

function entry({ field, declaration }: InspectedField): string[] {
  const key = /^[a-z_]\w*$/i.test(field) ? field : printable(JSON.stringify(field));
  return declaration ? [`  ${key}: { type: '${declaration.type}' },`] : [];
}

function render({ schema, total, fields }: Inspection, colors: Colors): string[] {
  const title = `${printable(schema)}: ${counted(total, 'document')}, ${counted(fields.length, 'undeclared field')}`;
  if (fields.length === 0) return [title];
  const rows = fields.map((field) => row(field, total));
  const { lines } = renderTable(['field', 'documents', 'types', 'fits'], rows, colors, Infinity);
  const entries = fields.flatMap(entry);
  const advice = ['', `To make them columns, add these to the fields of ${printable(schema)} and boot:`, ...entries];
  return [title, '', ...lines, ...(entries.length > 0 ? advice : [])];
}

export const inspectCommand: CliCommand = {
  usage: 'inspect <name>',
  summary: 'show what the undeclared fields hold, and how to declare them',
  flags: SHAPING_FLAGS,
  async run(context, name: string) {
    const { out } = context;
    const session = await context.session();
    await bootedSchema(session, name);
    const inspection = await out.progress.during(`inspecting ${name}`, async () =>
      inspectSchema(session, name, shapingOptions(context)),
    );
    out.result(inspection as Inspection, (found) => render(found, out.colors));
  },
};
