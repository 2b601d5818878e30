const { PostgreSqlContainer } = require('@testcontainers/postgresql');

module.exports = async () => {
  const container = await new PostgreSqlContainer(process.env.POSTGRES_IMAGE ?? 'postgres:18').start();
  process.env.DATABASE_URL = container.getConnectionUri();
  globalThis.stopTestDatabase = () => container.stop();
};
