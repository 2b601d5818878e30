// The messages that every statement needs, in one buffer: node-postgres would make a buffer and a write of each.

const BIND = 0x42;
// Results as text, and then Execute of the unnamed portal, for all its rows.
const EXECUTE = Buffer.from([0, 0, 0x45, 0, 0, 0, 9, 0, 0, 0, 0, 0]);
const EXECUTE_AND_SYNC = Buffer.concat([EXECUTE, Buffer.from([0x53, 0, 0, 0, 4])]);

/** Bind and Execute for the statement `name`, which is ASCII. Sync ends the implicit transaction. */
export function bindAndExecute(name: string, values: readonly (string | null)[], sync: boolean): Buffer {
  let end = 11 + name.length + 4 * values.length;
  for (const value of values) if (value !== null) end += Buffer.byteLength(value);
  const tail = sync ? EXECUTE_AND_SYNC : EXECUTE;
  const buffer = Buffer.allocUnsafe(end + tail.length);

  buffer[0] = BIND;
  // The length counts itself and the two bytes of the result format, but not the type.
  buffer.writeInt32BE(end + 1, 1);
  let at = 5;
  buffer[at++] = 0;
  for (let i = 0; i < name.length; i++) buffer[at++] = name.charCodeAt(i);
  buffer[at++] = 0;
  at = buffer.writeUInt16BE(0, at);
  at = buffer.writeUInt16BE(values.length, at);
  for (const value of values) {
    const length = value === null ? -1 : buffer.write(value, at + 4);
    at = buffer.writeInt32BE(length, at) + Math.max(length, 0);
  }
  buffer.set(tail, at);
  return buffer;
}
