// Run-time settings that end with their transaction, and so cannot reach another caller.
import type { Statement } from '../sql/parameters';
import type { Rows } from './executor';

export type Settings = Readonly<Record<string, string>>;

const textByCount: string[] = [];

function textFor(count: number): string {
  const cells = Array.from({ length: count }, (_, i) => {
    const [name, value] = [`$${2 * i + 1}`, `$${2 * i + 2}`];
    return `current_setting(${name}, true), set_config(${name}, ${value}, true)`;
  });
  return `SELECT ${cells.join(', ')}`;
}

/** Its one row holds each setting's value before, and after. */
export function setLocally(settings: Settings): Statement {
  const values: string[] = [];
  for (const name of Object.keys(settings)) values.push(name, settings[name]!);
  const count = values.length / 2;
  return { text: (textByCount[count] ??= textFor(count)), values };
}

/** The settings that pgx has made in a transaction. It never changes, so a savepoint can keep the one to go back to. */
export class SettingsInForce {
  constructor(
    private readonly current: Settings = {},
    private readonly original: Settings = {},
    /** The caller's own SQL has run since, and may have changed them. */
    private readonly inDoubt = false,
  ) {}

  /** What must be set for `wanted` to hold and no other; undefined if nothing. `insist` resolves any doubt. */
  changesFor(wanted: Settings | undefined, insist: boolean): Settings | undefined {
    const changes = Object.entries({ ...this.original, ...wanted }).filter(
      ([name, value]) => this.current[name] !== value || (insist && this.inDoubt),
    );
    return changes.length > 0 ? Object.fromEntries(changes) : undefined;
  }

  /** `rows` are those of `setLocally(changes)`. */
  after(wanted: Settings | undefined, changes: Settings, rows: Rows, insisted: boolean): SettingsInForce {
    const before = Object.fromEntries(Object.keys(changes).map((name, i) => [name, rows[0]?.[2 * i] ?? '']));
    const original = Object.keys(wanted ?? {}).map((name) => [name, this.original[name] ?? before[name]]);
    return new SettingsInForce(wanted, Object.fromEntries(original), this.inDoubt && !insisted);
  }

  doubted(): SettingsInForce {
    return new SettingsInForce(this.current, this.original, true);
  }
}
