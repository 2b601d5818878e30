// What the last section of docs/mongodb.md lists as different, so that the judge passes over that and no more.
// cases.test.js has both sides' answers.
const { isEqual, isNil, isPlainObject, uniqWith } = require('lodash');
const { FIELDS, fitsColumns } = require('./documents');

const isPosition = (key) => /^\d+$/.test(key);
const isContainer = (value) => isPlainObject(value) || Array.isArray(value);
const picksByPosition = ({ value, keys }) => Array.isArray(value) && isPosition(keys[0]);

/** Every value that a path meets, at its end or on its way, with the keys that are still to come. */
function met(value, keys) {
  const [key, ...rest] = keys;
  const below = () => {
    if (isPlainObject(value)) return met(value[key], rest);
    if (!Array.isArray(value)) return [];
    if (key.startsWith('$')) return value.flatMap((item) => met(item, rest));
    const inItems = value.filter(isPlainObject).flatMap((item) => met(item, keys));
    return isPosition(key) ? [...met(value[key], rest), ...inItems] : inItems;
  };
  return [{ value, keys }, ...(keys.length > 0 ? below() : [])];
}

/** Each `{keys, operator, operand}`. Inside $elemMatch the path goes on with `$[]`. */
function testsOf(filter, keys = []) {
  if (!isPlainObject(filter)) return [{ keys, operator: '$eq', operand: filter }];
  return Object.entries(filter).flatMap(([key, operand]) => {
    if (['$and', '$or', '$nor', '$all'].includes(key))
      return operand.flatMap((each) => testsOf(key === '$all' && !each?.$elemMatch ? { $eq: each } : each, keys));
    if (key === '$not') return testsOf(operand, keys);
    if (key === '$elemMatch') return testsOf(operand, [...keys, '$[]']);
    return key.startsWith('$') ? [{ keys, operator: key, operand }] : testsOf(operand, [...keys, ...key.split('.')]);
  });
}

/** pgx takes an object's keys in the bound's order, so `b` comes first where the bound has no `a`. */
const reordersKeys = (bound) =>
  isContainer(bound) && (('b' in bound && !('a' in bound)) || Object.values(bound).some(reordersKeys));

function testDiffers({ keys, operator, operand }, document) {
  const asksForNull = operand === null || (/in$/.test(operator) && operand.includes(null));
  if (asksForNull) return met(document, keys).some(picksByPosition);
  return /^\$[gl]te?$/.test(operator) && reordersKeys(operand);
}

const filterDiffers = (filter, document) => testsOf(filter).some((test) => testDiffers(test, document));

function sortKeyDiffers(values) {
  const ends = values.filter(({ keys }) => keys.length === 0).map(({ value }) => value);
  const isPicked = values.some((each) => picksByPosition(each) && each.keys.length === 1);
  const compared = isPicked ? ends : ends.flat();
  if (ends.some((end) => Array.isArray(end) && end.length === 0) || compared.some(isContainer)) return true;
  const leadsNowhere = (each) =>
    each.keys.length > 0 && !picksByPosition(each) && ![each.value].flat().every(isPlainObject);
  const isEmptyOnTheWay = ({ value, keys }) => keys.length > 0 && value?.length === 0;
  return (values.some(leadsNowhere) || values.some(isEmptyOnTheWay) || compared.some(isNil)) && !compared.every(isNil);
}

function sortDiffers(sort, document) {
  const paths = Object.keys(sort).map((path) => met(document, path.split('.')));
  const withLists = paths.filter((values) => values.some(({ value }) => Array.isArray(value)));
  return withLists.length > 1 || paths.some(sortKeyDiffers);
}

const changesOf = (data) =>
  Object.entries(data).flatMap(([operator, operands]) =>
    Object.entries(operands).flatMap(([path, operand]) =>
      [path, ...(operator === '$rename' ? [operand] : [])].map((each) => ({
        operator,
        keys: each.split('.'),
        operand,
      })),
    ),
  );

/** The filters that an update holds, each as a filter on the document. */
function filtersOf({ where, data, arrayFilters }) {
  const onElements = changesOf(data).flatMap(({ operator, keys, operand }) => [
    ...(operator === '$pull' && isPlainObject(operand) ? [{ [keys.join('.')]: { $elemMatch: operand } }] : []),
    ...keys.flatMap((key, i) =>
      arrayFilters
        .flatMap(Object.entries)
        .filter(([path]) => key === `$[${path.split('.')[0]}]`)
        .map(([path, asked]) => ({ [[...keys.slice(0, i + 1), ...path.split('.').slice(1)].join('.')]: asked })),
    ),
  ]);
  return [where, ...onElements];
}

/** Whether two of an upsert's conditions give one path the same value. */
function repeatsValue(where) {
  const given = testsOf(where)
    .filter(({ operator, operand }) => operator === '$eq' || (operator === '$in' && operand.length === 1))
    .map(({ keys, operator, operand }) => [keys, operator === '$in' ? operand[0] : operand]);
  return uniqWith(given, isEqual).length < given.length;
}

const ONLY_PGX_REFUSES = /needs a value, not null|needs a condition on the elements/;
const ONLY_MONGO_REFUSES = /would create a conflict|without a top-level field name|unknown top level operator: \$not/;

/** `theirs` and `ours` are the `document` afterwards, and the `error`'s message if there was one. */
function updateDiffers(update, document, theirs, ours) {
  const { data } = update;
  const meetsNull = ({ operator, keys }) =>
    (theirs.error || operator === '$min') && met(document, keys).some(({ value }) => value === null);
  if (changesOf(data).some(meetsNull) || filtersOf(update).some((filter) => filterDiffers(filter, document)))
    return true;
  if (!theirs.error) return ONLY_PGX_REFUSES.test(ours.error);
  // To MongoDB, `$[name]` clashes with a change of its whole list even where it picks nothing.
  const clashDepth = /created a conflict at '(.*)'/.exec(theirs.error)?.[1].split('.').length;
  return (
    ONLY_MONGO_REFUSES.test(theirs.error) ||
    (/is matched twice/.test(theirs.error) && repeatsValue(update.where)) ||
    changesOf(data).some(({ keys }) => keys[clashDepth]?.startsWith('$[')) ||
    (data.$setOnInsert !== undefined && /array updates|created a conflict|positional/.test(theirs.error)) ||
    (data.$rename !== undefined && /cannot use the part/.test(theirs.error))
  );
}

/** A column reads absent as null, and a bigint column cannot tell 5n from 5. */
const columnFilterDiffers = (filter, document) =>
  testsOf(filter).some(({ keys: [name, ...rest], operator, operand }) => {
    const types = operator === '$type' && rest.length === 0 && name in FIELDS ? [operand].flat() : [];
    return name in document ? name === 'big' && types.includes('long') : types.includes('null');
  });

/** A column refuses what its type cannot hold. A small whole number leaves a bigint column as a number. */
function columnUpdateDiffers({ data }, undeclared, declared) {
  if (!declared.error) return data.$rename?.big !== undefined;
  return !fitsColumns(undeclared.document) || / is .*, and \$\w+ needs|, not a list$/.test(declared.error);
}

module.exports = { columnFilterDiffers, columnUpdateDiffers, filterDiffers, sortDiffers, updateDiffers };
