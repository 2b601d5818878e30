// The example's map. Every other field of a country (name, capital, currencies, ...) is undeclared.
module.exports = {
  country: {
    tableName: 'countries',
    history: true,
    search: { fields: ['name.common', 'name.official', 'capital'], language: 'simple' },
    indexes: [{ on: ['capital'] }],
    fields: {
      region: { type: 'text', index: true },
      area: 'double precision',
      landlocked: { type: 'boolean', defval: false },
      borders: { type: 'varchar(31)[]', jointype: 'country', defval: [] },
    },
  },
};
