// MongoDB's operators that pgx lacks. They are no slips of the hand, so the nearest name would mislead.
import { suggestion } from '../../suggest';

const ADVICE: [names: string, advice: string][] = [
  ['$text $search $searchMeta $meta', "for full text, filter by {$search: 'words'}, and order a read by $rank"],
  ['$out $merge', 'pass the results to load or bulkWrite'],
  ['$where $function $accumulator', 'use $expr, or SQL of your own'],
  ['$geoIntersects', 'for points, use $geoWithin'],
  [
    '$redact $densify $fill $documents $collStats $indexStats $changeStream $vectorSearch $rankFusion $score ' +
      '$median $percentile $covariancePop $covarianceSamp $derivative $integral $expMovingAvg $linearFill $locf ' +
      '$minMaxScaler $bitAnd $bitOr $bitXor $bitNot $binarySize $bsonSize $tsSecond $tsIncrement $sigmoid ' +
      '$toUUID $toArray $toObject $toHashedIndexKey $sampleRate $jsonSchema',
    'use SQL of your own, with query',
  ],
];

const LACKING = new Map(ADVICE.flatMap(([names, advice]) => names.split(' ').map((name) => [name, advice])));

/** The end of a message that refuses an operator or a stage. */
export function insteadOfOperator(name: string, known: Iterable<string>): string {
  const advice = LACKING.get(name);
  return advice ? `: ${advice}` : suggestion(name, known);
}
