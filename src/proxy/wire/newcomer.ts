import type { Socket } from 'node:net';
import { type SecureContext, TLSSocket } from 'node:tls';
import { SqlError } from '../errors.ts';

/** A client's connection until it has logged in, in either protocol. */
export abstract class Newcomer {
  socket: Socket;
  protected readonly tls: SecureContext | undefined;

  constructor(socket: Socket, tls: SecureContext | undefined) {
    this.socket = socket;
    this.tls = tls;
  }

  /** Says why, and hangs up. */
  abstract refuse(reason: SqlError): void;

  get isEncrypted(): boolean {
    return this.socket instanceof TLSSocket;
  }

  protected encrypt(secureContext: SecureContext): void {
    const encrypted = new TLSSocket(this.socket, { isServer: true, secureContext });
    this.socket = encrypted.on('error', () => encrypted.destroy());
  }
}

/** Before the login, exactly what is needed is read, so that TLS can begin in between. */
export function readExactly(socket: Socket, size: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const look = (): void => {
      const bytes: Buffer | null = socket.read(size);
      if (bytes === null && !socket.destroyed) return;
      socket.off('readable', look).off('close', look);
      if (bytes?.length === size) resolve(bytes);
      else reject(new SqlError('08P01', 'incomplete startup packet'));
    };
    socket.on('readable', look).on('close', look);
    look();
  });
}
