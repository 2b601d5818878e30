// Any field or tag as a name that git, and every file system, takes for an ordinary one.
import { digest } from '../../sql/quote';

const MAX_BYTES = 120;
const DEVICE = /^(?=(?:con|prn|aux|nul|conin\$|conout\$|com\p{N}|lpt\p{N}) *(?:\.|$))./iu;
// Besides odd characters: a leading dot, dash or space, a trailing dot or space, '..' and '.lock'.
const UNSAFE_IN_FILE = /[^\p{L}\p{N}_$+,=()' .-]|^[ .-]|[ .]$|\.(?=\.)/gu;
const UNSAFE_IN_TAG = /[^\p{L}\p{N}_$+,=()'.-]|^[.-]|\.(?=\.|lock$|$)/gu;

const escaped = (character: string) => Buffer.from(character).toString('hex').toUpperCase().replace(/../g, '%$&');

/** What two names have in common if some file system takes them for one. */
const folded = (name: string) => name.normalize('NFKD').toUpperCase().toLowerCase();

function withDigest(safe: string, name: string): string {
  const characters = [...safe].slice(0, MAX_BYTES);
  while (Buffer.byteLength(characters.join('')) > MAX_BYTES) characters.pop();
  return `${characters.join('')}%-${digest(name, 12)}`;
}

/** Hands out one safe name for each name given, the same each time, and never one that is taken. */
export class SafeNames {
  private readonly given = new Map<string, string>();
  private readonly taken = new Set<string>();
  private readonly folders = new Set<string>();

  constructor(private readonly kind: 'file' | 'tag') {}

  of(name: string): string {
    let safe = this.given.get(name);
    if (safe !== undefined) return safe;
    // A tag such as release/1 keeps its slash, where no other tag is in the way.
    const parts = this.kind === 'tag' ? name.split('/') : [name];
    const folders = parts.slice(1).map((_, i) => folded(parts.slice(0, i + 1).join('/')));
    const isPlain = parts.every((part) => part !== '' && this.escape(part) === part);
    safe = isPlain && !folders.some((folder) => this.taken.has(folder)) ? name : this.escape(name);
    const isTaken = this.taken.has(folded(safe)) || this.folders.has(folded(safe));
    if (safe === '' || isTaken || Buffer.byteLength(safe) > MAX_BYTES) safe = withDigest(this.escape(name), name);
    if (safe === name) for (const folder of folders) this.folders.add(folder);
    this.taken.add(folded(safe));
    this.given.set(name, safe);
    return safe;
  }

  private escape(name: string): string {
    return name.replace(this.kind === 'tag' ? UNSAFE_IN_TAG : UNSAFE_IN_FILE, escaped).replace(DEVICE, escaped);
  }
}
