const fc = require('fast-check');
const { isoText } = require('../../src/values/iso-text');

test('writes what toISOString does, in any year', () => {
  const edges = ['0000-01-01T00:00:00.000Z', '1969-12-31T23:59:59.999Z', '9999-12-31T23:59:59.999Z'].map(Date.parse);
  const millis = fc.oneof(fc.integer({ min: edges[0], max: edges[2] }), fc.integer({ min: -8.64e15, max: 8.64e15 }));
  const examples = edges.flatMap((edge) => [[edge - 1], [edge], [edge + 1]]);
  fc.assert(
    fc.property(millis, (time) => void expect(isoText(new Date(time))).toBe(new Date(time).toISOString())),
    { seed: 1, numRuns: 5000, examples },
  );
});
