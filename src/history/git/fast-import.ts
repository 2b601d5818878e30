// Commits in the input language of git fast-import.
import { isJsonText } from '../../values/attempt';
import { changedFields, type StoredCommit } from '../commits';
import type { FieldTexts } from '../decode';
import { SafeNames } from './names';

export const BRANCH = 'refs/heads/main';

const data = (text: string) => `data ${Buffer.byteLength(text)}\n${text}\n`;

/** Git has no way to escape these in a name or an address. */
const identityPart = (text: string) => text.replace(/[<>\p{Cc}]+/gu, ' ').trim();

/** A string stands as itself, so that it diffs by line, unless it could be taken for another value. */
function fileText(json: string): string {
  const text = json.startsWith('"') ? (JSON.parse(json) as string) : undefined;
  return `${text === undefined || isJsonText(text) ? json : text}\n`;
}

function defaultMessage(commit: StoredCommit): string {
  if (commit.operation !== 'update') return commit.operation;
  const fields = changedFields(commit)
    .join(', ')
    .replace(/\p{Cc}/gu, ' ');
  return `update ${fields.length > 64 ? `${[...fields].slice(0, 61).join('')}...` : fields}`.trim();
}

export class FastImport {
  commits = 0;
  /** The refs of the tags so far. */
  readonly tagRefs: string[] = [];
  private readonly files = new SafeNames('file');
  private readonly tags = new SafeNames('tag');

  /** `state` is the whole document, where the commit's changes do not tell it. */
  commit(commit: StoredCommit, state: FieldTexts | undefined): string {
    const { author, timestamp, operation, before, after } = commit;
    const seconds = Math.max(0, Math.floor(timestamp.getTime() / 1000));
    const signature = `${identityPart(author.name) || 'unknown'} <${identityPart(author.email)}> ${seconds} +0000`;
    const mark = `:${++this.commits}`;
    const message = commit.message || defaultMessage(commit);
    const removed = [...before.keys()].filter((field) => !after.has(field));
    const tagRefs = commit.tags.map((tag) => `refs/tags/${this.tags.of(tag)}`);
    this.tagRefs.push(...tagRefs);
    return [
      `commit ${BRANCH}\nmark ${mark}\nauthor ${signature}\ncommitter ${signature}\n`,
      data(message.endsWith('\n') ? message : `${message}\n`),
      ...(state || operation !== 'update' ? ['deleteall\n'] : removed.map((field) => `D ${this.files.of(field)}\n`)),
      ...[...(state ?? after)].map(([field, json]) => `M 644 inline ${this.files.of(field)}\n${data(fileText(json))}`),
      '\n',
      ...tagRefs.map((ref) => `reset ${ref}\nfrom ${mark}\n\n`),
    ].join('');
  }
}
