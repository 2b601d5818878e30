// Compiles a pipeline to one SELECT.
import { shown } from '../../errors';
import type { Schema } from '../../schema/model';
import { selectSql } from '../../sql/select';
import type { Document } from '../../values/kinds';
import type { Caller } from '../core/command';
import { type Compiler, scopeOn } from '../core/scope';
import { insteadOfOperator } from '../core/unknown-operator';
import { decoderOf } from '../expression/decode';
import { siteOf } from '../expression/evaluate';
import type { Variables } from '../expression/site';
import { type Fields, objectOf } from '../expression/value';
import { Writer } from '../expression/writer';
import type { CompiledRead } from '../read/compile';
import { bucket, bucketAuto } from './bucket';
import { facet } from './facet';
import { graphLookup } from './graph-lookup';
import { countStage, group, sortByCount } from './group';
import { lookup } from './lookup';
import { match } from './match';
import { limit, sample, skip, sort } from './order';
import { atStep, type GivenStage, parseStages, type PipelineCommand, reordered } from './parse';
import { RESHAPING } from './reshape';
import { fullOrder, type JoinSource, type Pipeline, type Rows, settled, type StageCompiler } from './rows';
import { tableRows } from './source';
import { unionWith } from './union-with';
import { unwind } from './unwind';
import { setWindowFields } from './window';

const STAGES = new Map<string, StageCompiler>(
  Object.entries({
    ...RESHAPING,
    $match: match,
    $group: group,
    $count: countStage,
    $sortByCount: sortByCount,
    $bucket: bucket,
    $bucketAuto: bucketAuto,
    $sort: sort,
    $skip: skip,
    $limit: limit,
    $sample: sample,
    $unwind: unwind,
    $lookup: lookup,
    $graphLookup: graphLookup,
    $facet: facet,
    $unionWith: unionWith,
    $setWindowFields: setWindowFields,
    $geoNear: (site) => site.needs('to be the first stage'),
  } satisfies Record<string, StageCompiler>),
);

/** These name no computed value twice, or see to that themselves. */
const TAKE_ROWS_AS_THEY_ARE = ['$match', '$limit', '$skip', '$sample', '$count', '$facet', '$unset'];
const GROUPING = ['$group', '$sortByCount', '$bucket'];

class Compilation implements Pipeline {
  constructor(
    private readonly writer: Writer,
    readonly caller: Caller,
    readonly schema: Schema,
    private readonly variables: Variables,
  ) {}

  continued(rows: Rows, stages: unknown): Rows {
    return this.run(rows, reordered(parseStages(this.writer, stages)));
  }

  opened(schema: Schema, stages: unknown, variables: Variables, join?: JoinSource): Rows {
    const inner = new Compilation(this.writer, this.caller, schema, variables);
    const steps = reordered(parseStages(this.writer, stages));
    return inner.run(...tableRows(inner, steps, (step) => inner.site(step, objectOf([])), join));
  }

  private site({ name, operand }: GivenStage, root: Fields) {
    return siteOf({ writer: this.writer, root, variables: this.variables, depth: 0 }, name, operand);
  }

  private run(first: Rows, steps: readonly GivenStage[]): Rows {
    const { writer } = this;
    return steps.reduce(
      (before, step) =>
        atStep(step, () => {
          const stage =
            STAGES.get(step.name) ??
            writer.refuse(`pgx has no stage ${shown(step.name)}${insteadOfOperator(step.name, STAGES.keys())}`);
          const fence = GROUPING.includes(step.name) ? 'volatile' : 'offset';
          const rows = TAKE_ROWS_AS_THEY_ARE.includes(step.name) ? before : settled(writer, before, fence);
          return stage(this.site(step, rows.document), rows, this);
        }),
      first,
    );
  }
}

export function compilePipeline(
  compiler: Compiler,
  { schema, options, caller, stages }: PipelineCommand,
): CompiledRead {
  const scope = scopeOn(compiler, schema, options);
  const rows = new Compilation(new Writer(scope, true), caller, schema, new Map()).opened(schema, stages, new Map());
  const columns: string[] = [];
  const decodeRow = decoderOf(rows.document, columns) as CompiledRead['decodeRow'];
  const orderBy = rows.order.length > 0 ? fullOrder(rows) : [];
  return {
    statements: [
      scope.parameters.statement(
        selectSql({ ...rows.select, columns: columns.length > 0 ? columns : ['NULL'], orderBy }),
      ),
    ],
    readOnly: true,
    // The planner takes these functions to be dear, and would spend longer on compiling them than it saves.
    settings: { jit: 'off', extra_float_digits: '1' },
    decode: ([result]): Document[] => result!.rows.map(decodeRow),
    decodeRow,
  };
}
