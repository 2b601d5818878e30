// The parts of node-postgres that pgx uses and its type declarations leave out.
import type { EventEmitter } from 'node:events';
import type { Duplex } from 'node:stream';
import type { PoolClient } from 'pg';

/** node-postgres's `Connection`, which writes the protocol's messages. */
export interface Socket extends EventEmitter {
  readonly stream: Duplex;
  connect(portOrPath: number | string, host?: string): void;
  requestSsl(): void;
  cancel(processID: number, secretKey: number): void;
  query(text: string): void;
  parse(statement: { name: string; text: string }): void;
  close(statement: { type: 'S'; name: string }): void;
  sendCopyFail(reason: string): void;
  unref(): void;
}

export type Client = PoolClient & {
  readonly host: string;
  readonly port: number;
  readonly ssl: unknown;
  readonly sslNegotiation: string;
  readonly processID: number;
  readonly secretKey: number;
  readonly readyForQuery: boolean;
  pipeline: boolean;
};

export function socketOf(client: Client): Socket {
  return (client as unknown as { connection: Socket }).connection;
}

/** Nothing is running on it, and no transaction is open. */
export function isAtRest(client: Client): boolean {
  return client.readyForQuery && client.getTransactionStatus() === 'I';
}

export function ignore(): void {}

/** Keeps a client in the caller's hands from ending the process, and from taking an open transaction to the pool. */
export function guardRelease(client: Client, onReleased: () => void): void {
  const { release } = client;
  let failed = false;
  let pending: (() => void) | undefined;
  const onError = () => {
    failed = true;
    pending?.();
  };
  const finish = (error?: Error | boolean) => {
    client.off('error', onError);
    release(error || client.getTransactionStatus() !== 'I');
    onReleased();
  };
  client.on('error', onError);
  client.release = (error) => {
    if (pending) return;
    if (error || failed || client.readyForQuery || client.getTransactionStatus() === 'I') return finish(error);
    // Its COMMIT may be on the way.
    const later = () => {
      client.off('drain', later);
      finish();
    };
    client.on('drain', (pending = later));
  };
}
