module.exports = () => globalThis.stopTestDatabase?.();
