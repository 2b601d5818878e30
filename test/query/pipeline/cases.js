// Documents, and what pipelines and expressions make of them. MongoDB gives the same answers.
const at = (iso) => new Date(iso);

const DECLARED = {
  sale: { k: 'int', shop: 'text', qty: 'int', price: 'float8', at: 'timestamptz', tags: 'text[]', lines: 'jsonb' },
  shop: { name: 'text', parent: 'text' },
};

// prettier-ignore
const DOCUMENTS = {
  sale: [
    { k: 1, shop: 'north', qty: 2, price: 2.5, at: at('2024-01-31T23:30Z'), tags: ['a', 'b'], lines: [{ sku: 'x', n: 1 }, { sku: 'y', n: 2 }], note: 'Gift' },
    { k: 2, shop: 'south', qty: 1, price: 10, at: at('2024-02-01T08:00Z'), tags: ['b'], lines: [{ sku: 'x', n: 5 }], note: null },
    { k: 3, shop: 'north', qty: 4, price: 0.5, at: at('2024-02-15T12:00Z'), tags: [], lines: [] },
    { k: 4, shop: null, qty: null, price: 3.5, at: at('2024-03-01T00:00Z'), tags: null, lines: null, note: 7 },
  ],
  shop: [{ name: 'north', parent: 'west' }, { name: 'south', parent: 'west' }, { name: 'west', parent: 'head' }, { name: 'head', parent: 'west' }],
};

const byK = { $sort: { k: 1 } };
const only = (...names) => ({ $project: { _id: 0, ...Object.fromEntries(names.map((name) => [name, 1])) } });
const ks = (...list) => list.map((k) => ({ k }));
const all = (outputs) => [byK, { $group: { _id: null, ...outputs } }, { $unset: '_id' }];
const windows = (spec) => [{ $setWindowFields: spec }, byK, only('w')];
const ws = (...list) => list.map((w) => ({ w }));

// prettier-ignore
const PIPELINES = {
  '$match, $sort, $skip and $limit': [[{ $match: { price: { $gt: 1 } } }, { $sort: { price: -1 } }, { $skip: 1 }, { $limit: 1 }, only('k')], ks(4)],
  'null sorts first': [[{ $sort: { qty: 1 } }, only('k')], ks(4, 2, 1, 3)],
  'null sorts first at a limit too': [[{ $sort: { qty: 1 } }, { $limit: 2 }, only('k')], ks(4, 2)],
  'types sort in their order': [[{ $sort: { note: -1, k: 1 } }, only('k')], ks(1, 4, 2, 3)],
  'missing is not null': [[byK, { $project: { _id: 0, note: 1, isNull: { $eq: ['$note', null] } } }],
    [{ note: 'Gift', isNull: false }, { note: null, isNull: true }, { isNull: false }, { note: 7, isNull: false }]],
  '$project through a list': [[{ $match: { k: 1 } }, { $project: { _id: 0, 'lines.sku': 1, ns: '$lines.n' } }], [{ lines: [{ sku: 'x' }, { sku: 'y' }], ns: [1, 2] }]],
  '$set sees the document as it was': [[{ $match: { k: 1 } }, { $set: { qty: '$k', k: '$qty', note: '$$REMOVE' } }, only('k', 'qty', 'note')], [{ k: 2, qty: 1 }]],
  '$addFields and $unset': [[{ $match: { k: 2 } }, { $addFields: { 'lines.of': '$shop' } }, { $unset: ['lines.n'] }, only('lines')], [{ lines: [{ sku: 'x', of: 'south' }] }]],
  '$match on a computed field': [[{ $set: { sum: { $multiply: ['$qty', '$price'] } } }, { $match: { sum: { $gte: 5 }, k: { $gt: 1 } } }, only('k')], ks(2)],
  '$expr': [[{ $match: { $expr: { $gt: ['$qty', '$price'] } } }, only('k')], ks(3)],
  '$expr sees only what the rest lets through': [[{ $match: { $expr: { $gt: [{ $add: ['$note', 1] }, 0] }, note: { $type: 'number' } } }, only('k')], ks(4)],
  '$group': [[{ $group: { _id: '$shop', n: { $sum: 1 }, sum: { $sum: { $multiply: ['$qty', '$price'] } }, mean: { $avg: '$qty' }, last: { $max: '$at' } } }, { $sort: { _id: 1 } }], [
    { _id: null, n: 1, sum: 0, mean: null, last: at('2024-03-01T00:00Z') },
    { _id: 'north', n: 2, sum: 7, mean: 3, last: at('2024-02-15T12:00Z') },
    { _id: 'south', n: 1, sum: 10, mean: 1, last: at('2024-02-01T08:00Z') }]],
  'a compound _id sorts as it was written': [[{ $group: { _id: { year: { $month: '$at' }, a: '$shop' } } }, { $sort: { _id: -1 } }],
    [{ _id: { year: 3, a: null } }, { _id: { year: 2, a: 'south' } }, { _id: { year: 2, a: 'north' } }, { _id: { year: 1, a: 'north' } }]],
  'a $sort holds through later stages': [[{ $sort: { price: -1 } }, { $set: { p: '$price' } }, { $match: { k: { $lt: 4 } } }, { $group: { _id: null, first: { $first: '$k' }, last: { $last: '$k' }, all: { $push: '$p' } } }],
    [{ _id: null, first: 2, last: 3, all: [10, 2.5, 0.5] }]],
  'no documents make no group': [[{ $match: { k: 0 } }, { $group: { _id: null, n: { $sum: 1 } } }], []],
  'accumulators skip what does not fit': [all({ sum: { $sum: '$note' }, min: { $min: '$note' }, push: { $push: '$note' }, n: { $count: {} } }), [{ sum: 7, min: 7, push: ['Gift', null, 7], n: 4 }]],
  '$addToSet and $mergeObjects': [[...all({ set: { $addToSet: '$shop' }, merged: { $mergeObjects: { $first: '$lines' } } }), { $set: { set: { $sortArray: { input: '$set', sortBy: 1 } } } }],
    [{ set: [null, 'north', 'south'], merged: { sku: 'x', n: 5 } }]],
  'deviations': [[{ $match: { k: { $in: [1, 3] } } }, ...all({ pop: { $stdDevPop: '$qty' }, samp: { $stdDevSamp: '$k' } })], [{ pop: 1, samp: Math.SQRT2 }]],
  'accumulators of n': [all({ first: { $firstN: { input: '$k', n: 2 } }, last: { $lastN: { input: '$qty', n: 2 } }, min: { $minN: { input: '$qty', n: 2 } }, max: { $maxN: { input: '$price', n: 1 } } }),
    [{ first: [1, 2], last: [4, null], min: [1, 2], max: [10] }]],
  '$top and $bottom': [all({ top: { $top: { output: '$k', sortBy: { price: 1 } } }, bottom: { $bottom: { output: '$k', sortBy: { price: 1 } } }, tops: { $topN: { output: '$k', sortBy: { at: -1 }, n: 2 } }, bottoms: { $bottomN: { output: '$k', sortBy: { at: -1 }, n: 2 } } }),
    [{ top: 3, bottom: 2, tops: [4, 3], bottoms: [2, 1] }]],
  'the ends of each group': [[{ $sort: { price: -1 } }, { $group: { _id: '$shop', first: { $first: '$note' }, last: { $last: '$qty' }, two: { $lastN: { input: '$k', n: 2 } }, cheap: { $top: { output: '$k', sortBy: { price: 1 } } }, n: { $sum: 1 } } }, { $sort: { _id: 1 } }], [
    { _id: null, first: 7, last: null, two: [4], cheap: 4, n: 1 },
    { _id: 'north', first: 'Gift', last: 4, two: [1, 3], cheap: 3, n: 2 },
    { _id: 'south', first: null, last: 1, two: [2], cheap: 2, n: 1 }]],
  '$count': [[{ $match: { shop: 'north' } }, { $count: 'n' }], [{ n: 2 }]],
  '$unwind, $group and the top': [[{ $unwind: '$lines' }, { $group: { _id: '$lines.sku', n: { $sum: { $multiply: ['$lines.n', '$qty'] } } } }, { $sort: { n: -1 } }, { $limit: 1 }], [{ _id: 'x', n: 7 }]],
  '$unwind that keeps all': [[byK, { $unwind: { path: '$tags', includeArrayIndex: 'i', preserveNullAndEmptyArrays: true } }, { $project: { _id: 0, tags: 1, i: { $toInt: '$i' } } }],
    [{ tags: 'a', i: 0 }, { tags: 'b', i: 1 }, { tags: 'b', i: 0 }, { i: null }, { tags: null, i: null }]],
  '$sortByCount': [[{ $unwind: '$tags' }, { $sortByCount: '$tags' }], [{ _id: 'b', count: 2 }, { _id: 'a', count: 1 }]],
  '$replaceRoot and $replaceWith': [[{ $match: { k: 2 } }, { $replaceRoot: { newRoot: { $first: '$lines' } } }, { $replaceWith: { line: '$$ROOT' } }], [{ line: { sku: 'x', n: 5 } }]],
  '$bucket': [[{ $bucket: { groupBy: '$price', boundaries: [0, 3, 5], default: 'dear' } }], [{ _id: 0, count: 2 }, { _id: 3, count: 1 }, { _id: 'dear', count: 1 }]],
  '$bucket with no ends': [[{ $bucket: { groupBy: '$price', boundaries: [-Infinity, 3, Infinity] } }], [{ _id: -Infinity, count: 2 }, { _id: 3, count: 2 }]],
  '$sort through a list': [[{ $set: { lines: { $concatArrays: ['$lines', [{}]] } } }, { $sort: { 'lines.n': 1, k: -1 } }, only('k')], ks(4, 3, 2, 1)],
  '$bucketAuto': [[{ $bucketAuto: { groupBy: '$price', buckets: 2 } }], [{ _id: { min: 0.5, max: 3.5 }, count: 2 }, { _id: { min: 3.5, max: 10 }, count: 2 }]],
  '$sample': [[{ $sample: { size: 3 } }, { $group: { _id: '$k' } }, { $count: 'n' }], [{ n: 3 }]],
  '$facet': [[byK, { $facet: { page: [{ $skip: 1 }, { $limit: 2 }, only('k')], total: [{ $count: 'n' }], none: [{ $match: { k: 0 } }] } }], [{ page: ks(2, 3), total: [{ n: 4 }], none: [] }]],
  '$unionWith': [[{ $match: { k: 1 } }, only('k'), { $unionWith: { coll: 'shop', pipeline: [{ $match: { name: 'head' } }, only('name')] } }], [{ k: 1 }, { name: 'head' }]],
  '$unionWith of a number and a string': [[{ $match: { k: 1 } }, only('note'), { $unionWith: { coll: 'sale', pipeline: [{ $match: { k: 2 } }, { $project: { _id: 0, note: '$price' } }] } }], [{ note: 'Gift' }, { note: 10 }]],
  'a running sum': [windows({ partitionBy: '$shop', sortBy: { k: 1 }, output: { w: { $sum: '$qty', window: { documents: ['unbounded', 'current'] } } } }), ws(2, 1, 6, 0)],
  'a window of time': [windows({ sortBy: { at: 1 }, output: { w: { $push: '$k', window: { range: [-1, 0], unit: 'day' } } } }), ws([1], [1, 2], [3], [4])],
  '$rank': [windows({ sortBy: { shop: 1 }, output: { w: { $rank: {} } } }), ws(2, 4, 2, 1)],
  '$denseRank': [windows({ sortBy: { shop: 1 }, output: { w: { $denseRank: {} } } }), ws(2, 3, 2, 1)],
  '$documentNumber': [windows({ sortBy: { price: 1 }, output: { w: { $documentNumber: {} } } }), ws(2, 4, 1, 3)],
  '$shift': [windows({ sortBy: { k: 1 }, output: { w: { $shift: { output: '$price', by: 1, default: 'end' } } } }), ws(10, 0.5, 3.5, 'end')],
};

// prettier-ignore
const JOINS = {
  '$lookup by fields': [[byK, { $lookup: { from: 'shop', localField: 'shop', foreignField: 'name', as: 'of' } }, only('of.parent')], [...[1, 2, 3].map(() => ({ of: [{ parent: 'west' }] })), { of: [] }]],
  '$lookup by a pipeline': [[{ $match: { k: 2 } }, { $lookup: { from: 'shop', let: { own: '$shop' }, pipeline: [{ $match: { $expr: { $gt: ['$name', '$$own'] } } }, only('name')], as: 'of' } }, only('of')], [{ of: [{ name: 'west' }] }]],
  '$lookup by both': [[{ $lookup: { from: 'shop', localField: 'shop', foreignField: 'name', let: { k: '$k' }, pipeline: [{ $project: { _id: 0, k: '$$k' } }], as: 'of' } }, { $match: { shop: 'south' } }, { $unwind: '$of' }, only('of')], [{ of: { k: 2 } }]],
  '$graphLookup ends in a circle': [[{ $match: { k: 1 } }, { $graphLookup: { from: 'shop', startWith: '$shop', connectFromField: 'parent', connectToField: 'name', depthField: 'd', as: 'up' } }, { $unwind: '$up' }, { $sort: { 'up.d': 1 } }, { $replaceWith: { name: '$up.name' } }],
    [{ name: 'north' }, { name: 'west' }, { name: 'head' }]],
};

/** On the first sale. */
// prettier-ignore
const EXPRESSIONS = [
  [{ $add: ['$qty', '$price', 1] }, 5.5],
  [{ $add: ['$at', 1800_000] }, at('2024-02-01T00:00Z')],
  [{ $add: ['$qty', '$absent'] }, null],
  [{ $sortArray: { input: [[2], [1], { 0: 1 }], sortBy: { 0: 1 } } }, [[2], [1], { 0: 1 }]],
  [{ $sortArray: { input: [{ a: [2] }, { a: [1] }], sortBy: { 'a.0': 1 } } }, [{ a: [1] }, { a: [2] }]],
  [[{ $subtract: ['$qty', 5] }, { $divide: ['$qty', 8] }, { $mod: [-7, '$qty'] }, { $pow: ['$qty', 10] }, { $sqrt: 9 }], [-3, 0.25, -1, 1024, 3]],
  [[{ $round: '$price' }, { $round: 3.5 }, { $round: [1.25, 1] }, { $trunc: -2.7 }, { $ceil: '$price' }, { $floor: -0.5 }, { $abs: -2 }], [2, 4, 1.2, -2, 3, -1, 2]],
  [[{ $lt: ['$absent', null] }, { $gt: ['$shop', 99] }, { $cmp: ['$qty', '$price'] }, { $ne: ['$tags', ['a', 'b']] }], [true, true, -1, false]],
  [[{ $and: ['$qty', ''] }, { $or: [0, null, '$absent'] }, { $not: ['$tags'] }], [true, false, false]],
  [[{ $cond: [{ $eq: ['$qty', 2] }, 'two', { $divide: [1, { $subtract: ['$qty', 2] }] }] }, { $ifNull: ['$absent', null, 'none'] }], ['two', 'none']],
  [{ $switch: { branches: [{ case: { $gt: ['$qty', 5] }, then: 'many' }, { case: '$qty', then: 'some' }] } }, 'some'],
  [{ $let: { vars: { twice: { $multiply: ['$qty', 2] } }, in: ['$$twice', { $literal: '$qty' }] } }, [4, '$qty']],
  [{ $concat: [{ $toUpper: '$shop' }, "'; --", { $toLower: '$note' }, { $substrCP: ['é😀z', 1, 1] }] }, "NORTH'; --gift😀"],
  [[{ $split: ['a,b', ','] }, { $trim: { input: ' a ' } }, { $strLenCP: 'é' }, { $strLenBytes: 'é' }, { $indexOfCP: ['$shop', 'r'] }, { $replaceAll: { input: 'aXa', find: 'a', replacement: '$shop' } }], [['a', 'b'], 'a', 1, 2, 2, 'northXnorth']],
  [[{ $regexMatch: { input: '$note', regex: /^g/i } }, { $regexFind: { input: '$shop', regex: 'r(t)' } }], [true, { match: 'rt', idx: 2, captures: ['t'] }]],
  [[{ $size: '$tags' }, { $arrayElemAt: ['$tags', -1] }, { $in: ['a', '$tags'] }, { $slice: ['$tags', 1] }, { $range: [0, '$qty'] }, { $reverseArray: '$tags' }], [2, 'b', true, ['a'], [0, 1], ['b', 'a']]],
  [{ $map: { input: { $filter: { input: '$lines', cond: { $gt: ['$$this.n', 1] } } }, as: 'line', in: '$$line.sku' } }, ['y']],
  [[{ $reduce: { input: '$tags', initialValue: '', in: { $concat: ['$$this', '$$value'] } } }, { $sum: '$lines.n' }, { $zip: { inputs: ['$tags', '$lines.n'] } }], ['ba', 3, [['a', 1], ['b', 2]]]],
  [[{ $setDifference: ['$tags', ['b']] }, { $setIsSubset: [['a'], '$tags'] }, { $setEquals: ['$tags', ['b', 'a', 'a']] }, { $size: { $setUnion: ['$tags', ['c', 'a']] } }], [['a'], true, true, 3]],
  [[{ $mergeObjects: [{ a: 1 }, { a: '$qty' }] }, { $objectToArray: { a: '$at' } }, { $arrayToObject: [[['$shop', 1]]] }, { $getField: 'qty' }], [{ a: 2 }, [{ k: 'a', v: at('2024-01-31T23:30Z') }], { north: 1 }, 2]],
  [[{ $month: '$at' }, { $month: { date: '$at', timezone: 'Europe/Paris' } }, { $dayOfWeek: '$at' }, { $isoWeek: '$at' }], [1, 2, 4, 5]],
  [{ $dateToString: { date: '$at', format: '%Y-%m-%d %H:%M', timezone: '+05:30' } }, '2024-02-01 05:00'],
  [[{ $dateAdd: { startDate: '$at', unit: 'month', amount: 1 } }, { $dateTrunc: { date: '$at', unit: 'day', timezone: 'America/New_York' } }], [at('2024-02-29T23:30Z'), at('2024-01-31T05:00Z')]],
  [[{ $dateFromString: { dateString: '2024-07-01T12:00', timezone: 'Europe/London' } }, { $dateFromParts: { year: 2024, month: 14 } }, { $gt: ['$$NOW', '$at'] }], [at('2024-07-01T11:00Z'), at('2025-02-01T00:00Z'), true]],
  [[{ $toString: '$price' }, { $toInt: '12' }, { $toLong: '$qty' }, { $toBool: 0 }, { $toDate: '2024-03-01' }, { $convert: { input: '$shop', to: 'int', onError: -1 } }], ['2.5', 12, 2n, false, at('2024-03-01'), -1]],
  [['03/15/2024', '15.3.2024', 'March 15, 2024', '15-Mar-2024', 'Fri, 15 Mar 2024 00:00:00 GMT', 'Fri Mar 15 2024 02:00:00 GMT+0200'].map(($toDate) => ({ $toDate })), Array(6).fill(at('2024-03-15'))],
  [['15/03/2024', 'Marsh 15, 2024'].map((dateString) => ({ $dateFromString: { dateString, onError: 0 } })), [0, 0]],
  [[{ $type: '$at' }, { $type: '$absent' }, { $isNumber: '$price' }, { $toString: { $toObjectId: '65f1c0ffee0000000000abcd' } }], ['date', 'missing', true, '65f1c0ffee0000000000abcd']],
];

/** MongoDB fails on these too. */
const FAILURES = [
  { $divide: ['$qty', { $subtract: ['$k', 1] }] },
  { $mod: ['$qty', { $subtract: ['$k', 1] }] },
  { $add: ['$qty', '$shop'] },
  { $concat: ['$shop', '$qty'] },
  { $size: '$shop' },
  { $sqrt: { $subtract: [0, '$qty'] } },
  { $toInt: '$shop' },
  { $year: '$shop' },
  { $in: [1, '$qty'] },
  { $switch: { branches: [{ case: { $eq: ['$k', 0] }, then: 1 }] } },
  { $dateAdd: { startDate: '$at', unit: '$shop', amount: 1 } },
  { $hour: { date: '$at', timezone: '$shop' } },
  { $dateFromString: { dateString: '$shop' } },
];

module.exports = { DECLARED, DOCUMENTS, PIPELINES, JOINS, EXPRESSIONS, FAILURES };
