const { spawn } = require('node:child_process');
const { once } = require('node:events');

// The server runs under a process of its own, where no test runner stands between it and its ES modules.
module.exports = async () => {
  if (process.env.DATABASE_URL) return;
  const child = spawn(process.execPath, [require.resolve('./embedded-server')], {
    stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
  });
  const exited = once(child, 'exit');
  const [url] = await Promise.race([
    once(child, 'message'),
    exited.then(() => Promise.reject(new Error('The test database did not start'))),
  ]);
  process.env.DATABASE_URL = url;
  globalThis.stopTestDatabase = () => {
    child.disconnect();
    return exited;
  };
};
