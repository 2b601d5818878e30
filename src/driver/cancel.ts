import { type Client, ignore, type Socket, socketOf } from './client';
import type { Wire } from './wire';

/** How long a backend gets to react, before its connection is given up. */
export const GRACE_MS = 1000;
const REPEAT_MS = 100;
const REQUEST_TIMEOUT_MS = 5000;

/** Asks the server to cancel what `client` is running. Resolves once the server has passed that on, or cannot be asked. */
function requestCancel(client: Client, stream: unknown): Promise<void> {
  const { host, port, ssl, sslNegotiation } = client;
  const SocketClass = socketOf(client).constructor as new (config: object) => Socket;
  const socket = new SocketClass({ ssl, sslNegotiation, stream: typeof stream === 'function' ? stream : undefined });
  const send = () => socket.cancel(client.processID, client.secretKey);
  const hangUp = () => socket.stream.destroy();
  const timer = setTimeout(hangUp, REQUEST_TIMEOUT_MS).unref();
  socket.on('error', hangUp).on('sslconnect', send);
  socket.on('connect', () => {
    if (!ssl) send();
    else if (sslNegotiation !== 'direct') socket.requestSsl();
  });
  return new Promise<void>((resolve) => {
    socket.on('end', resolve);
    if (host.startsWith('/')) socket.connect(`${host}/.s.PGSQL.${port}`);
    else socket.connect(port, host);
    socket.unref();
  }).finally(() => clearTimeout(timer));
}

/**
 * Stops what is running on the wire. Gives the function to call when it has stopped, which resolves once no
 * request is still on its way: a late one would hit the next statement.
 */
export function interrupt(wire: Wire, stream: unknown): () => Promise<void> {
  let repeat: NodeJS.Timeout | undefined;
  let stopped = false;
  let request: Promise<void>;
  let onGivenUp = ignore;
  // A request that comes before the statement has begun is ignored, so it is made again.
  const ask = () => {
    request = (async () => requestCancel(wire.client, stream))()
      .catch(ignore)
      .then(() => {
        if (!stopped) repeat = setTimeout(ask, REPEAT_MS);
      });
  };
  ask();
  const giveUp = setTimeout(() => {
    wire.lose(new Error('The server did not answer a request to cancel'));
    onGivenUp();
  }, GRACE_MS);
  return async () => {
    stopped = true;
    clearTimeout(repeat);
    if (!wire.lost) await Promise.race([request, new Promise<void>((resolve) => (onGivenUp = resolve))]);
    clearTimeout(giveUp);
  };
}
