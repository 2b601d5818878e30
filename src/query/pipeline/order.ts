// $sort, $skip, $limit and $sample.
import { sortSpec } from '../expression/accumulators';
import { fieldValue, followKnownKeys } from '../expression/fields';
import { sortsOf } from '../expression/keys';
import type { Site } from '../expression/site';
import { isExact, revealing, sourceCodec } from '../expression/value';
import type { Sort } from '../../sql/select';
import { fullOrder, type StageCompiler, wrapped } from './rows';

export function sortsBy(site: Site, spec: unknown): Sort[] {
  const { writer } = site;
  const root = revealing(site.context.root);
  return sortSpec(site, spec).flatMap(({ text, path, descending }) => {
    const [start, keys] = followKnownKeys(writer, root, root.fields.has(text) ? [text] : path);
    const value = fieldValue(writer, start, keys);
    // Digits that jsonb holds as a string must be read as a number first.
    if (keys.length === 0 || isExact(sourceCodec(value))) return sortsOf(writer, value, descending, true);
    return { sql: writer.call('sort_key_at', writer.json(start), writer.path(keys), descending), descending };
  });
}

export const sort: StageCompiler = (site, rows) => ({ ...rows, order: sortsBy(site, site.operand) });

export const limit: StageCompiler = (site, rows) =>
  wrapped(site.writer, rows, { orderBy: fullOrder(rows), limit: site.whole(site.operand, 1, 'its count') });

export const skip: StageCompiler = (site, rows) =>
  wrapped(site.writer, rows, { orderBy: fullOrder(rows), offset: String(site.whole(site.operand, 0, 'its count')) });

export const sample: StageCompiler = (site, rows) => {
  const size = site.whole(site.named(['size']).size, 1, 'size');
  const order = [{ sql: 'random()' }];
  return wrapped(site.writer, { ...rows, order, ties: [] }, { orderBy: order, limit: size });
};
