// One BSON document as the line that mongoexport writes for it. It is walked by elements, since `deserialize` takes
// some keys for its own: it splits a DBRef's `fs.files`, keeps one of two equal keys, and loses far dates.
import { isUtf8 } from 'node:buffer';
import { BSONType, deserialize, EJSON, onDemand } from 'bson';
import { TAG_JSON } from '../values/tags';
import { FILE_KEYS } from './file-tags';
import { stringifyJson } from './json-text';

function textOf(bytes: Buffer, start: number, end: number): string {
  const text = bytes.toString('utf8', start, end);
  if (text.includes('\uFFFD') && !isUtf8(bytes.subarray(start, end))) throw new Error('a string is not UTF-8');
  return text;
}

/** A size, the characters, and a NUL. */
function stringJson(bytes: Buffer, at: number): string {
  const end = at + 3 + bytes.readUInt32LE(at);
  if (end === at + 3 || bytes[end] !== 0) throw new Error('a string has a wrong size');
  return JSON.stringify(textOf(bytes, at + 4, end));
}

const objectIdJson = (bytes: Buffer, at: number) => `{"$oid":"${bytes.toString('hex', at, at + 12)}"}`;

/** The rarer types are left to the package, as the one field of a document. */
function otherJson(type: number, value: Buffer): string {
  const alone = Buffer.concat([Buffer.of(0, 0, 0, 0, type, 'v'.charCodeAt(0), 0), value, Buffer.of(0)]);
  alone.writeUInt32LE(alone.length);
  return EJSON.stringify(deserialize(alone, { bsonRegExp: true, promoteValues: false }).v, { relaxed: false });
}

function valueJson(bytes: Buffer, type: number, at: number, length: number): string {
  switch (type) {
    case BSONType.object:
    case BSONType.array:
      return bsonToJson(bytes, at, type === BSONType.array);
    case BSONType.string:
      return stringJson(bytes, at);
    case BSONType.double:
      return stringifyJson(bytes.readDoubleLE(at));
    case BSONType.int:
      return String(bytes.readInt32LE(at));
    case BSONType.long:
      return String(bytes.readBigInt64LE(at));
    case BSONType.bool:
      return String(bytes[at] !== 0);
    case BSONType.null:
      return 'null';
    case BSONType.undefined:
      return '{"$undefined":true}';
    case BSONType.date:
      return TAG_JSON.farDate(bytes.readBigInt64LE(at));
    case BSONType.objectId:
      return objectIdJson(bytes, at);
    case BSONType.dbPointer:
      return `{"$dbPointer":{"$ref":${stringJson(bytes, at)},"$id":${objectIdJson(bytes, at + length - 12)}}}`;
    case BSONType.javascriptWithScope:
      return `{"$code":${stringJson(bytes, at + 4)},"$scope":${bsonToJson(bytes, at + 8 + bytes.readUInt32LE(at + 4))}}`;
    default:
      return otherJson(type, bytes.subarray(at, at + length));
  }
}

/** It throws where the bytes are no BSON. */
export function bsonToJson(bytes: Buffer, start = 0, isList = false): string {
  const members = Array.from(onDemand.parseToElements(bytes, start), ([type, nameAt, nameLength, at, length]) => {
    const value = valueJson(bytes, type, at, length);
    if (isList) return value;
    return `${JSON.stringify(FILE_KEYS.writeKey(textOf(bytes, nameAt, nameAt + nameLength)))}:${value}`;
  });
  return isList ? `[${members.join(',')}]` : `{${members.join(',')}}`;
}
