import type { SecureContext } from 'node:tls';
import { SqlError } from '../errors.ts';
import { hangUp } from './client-connection.ts';
import { errorResponse, MessageReader, MessageWriter } from './messages.ts';
import { Newcomer, readExactly } from './newcomer.ts';
import { CANCEL_REQUEST_CODE, type CancelKey } from './replies.ts';
import { MECHANISM, ScramExchange } from './scram.ts';

const SSL_REQUEST_CODE = 80877103;
const GSS_REQUEST_CODE = 80877104;
const PROTOCOL_3_0 = 3 << 16;
const MAX_PACKET_BYTES = 10_000;

export type Greeting = { cancel: CancelKey } | { parameters: Map<string, string> };

const authentication = (step: number): MessageWriter => new MessageWriter('R').int(step, 4);

export class Handshake extends Newcomer {
  async greeting(): Promise<Greeting> {
    const asked = new Set<number>();
    for (;;) {
      const packet = new MessageReader(await this.#packet(), 0);
      const code = packet.int(4);
      if (code === CANCEL_REQUEST_CODE) return { cancel: { processId: packet.int(4), secret: packet.int(4) } };
      if ((code !== SSL_REQUEST_CODE && code !== GSS_REQUEST_CODE) || asked.has(code)) {
        return { parameters: this.#startup(code, packet) };
      }
      asked.add(code);
      this.#answerEncryptionRequest(code === SSL_REQUEST_CODE ? this.tls : undefined);
    }
  }

  /** Without a password, as for an unknown user, no proof is right. */
  async authenticate(user: string, password: string | undefined): Promise<void> {
    this.socket.write(authentication(10).string(MECHANISM).int(0, 1).end());
    const first = new MessageReader(await this.#passwordMessage(), 0);
    if (first.string() !== MECHANISM) throw new SqlError('08P01', `the only authentication mechanism is ${MECHANISM}`);
    const exchange = new ScramExchange(user, password, first.value()?.toString() ?? '');
    this.socket.write(authentication(11).bytes(Buffer.from(exchange.challenge)).end());
    const signature = await exchange.verify((await this.#passwordMessage()).toString());
    if (signature === undefined) throw new SqlError('28P01', `password authentication failed for user "${user}"`);
    this.socket.write(Buffer.concat([authentication(12).bytes(Buffer.from(signature)).end(), authentication(0).end()]));
  }

  refuse(reason: SqlError): void {
    if (this.socket.writable) this.socket.write(errorResponse(reason, 'FATAL'));
    hangUp(this.socket);
  }

  #answerEncryptionRequest(secureContext: SecureContext | undefined): void {
    // Whatever came before the answer would be taken for encrypted input, though anyone could have sent it.
    if (this.socket.readableLength > 0) throw new SqlError('08P01', 'received unencrypted data after an SSL request');
    this.socket.write(secureContext ? 'S' : 'N');
    if (secureContext) this.encrypt(secureContext);
  }

  #startup(version: number, packet: MessageReader): Map<string, string> {
    if (version >> 16 !== 3) {
      throw new SqlError(
        '0A000',
        `unsupported frontend protocol ${version >> 16}.${version & 0xffff}: the server has 3.0`,
      );
    }
    const parameters = new Map<string, string>();
    const extensions: string[] = [];
    for (let name = packet.string(); name !== ''; name = packet.string()) {
      const value = packet.string();
      if (name.startsWith('_pq_.')) extensions.push(name);
      else parameters.set(name, value);
    }
    if (version !== PROTOCOL_3_0 || extensions.length > 0) {
      const negotiation = new MessageWriter('v').int(PROTOCOL_3_0, 4).int(extensions.length, 4);
      for (const name of extensions) negotiation.string(name);
      this.socket.write(negotiation.end());
    }
    return parameters;
  }

  async #passwordMessage(): Promise<Buffer> {
    if ((await readExactly(this.socket, 1)).toString() !== 'p') throw new SqlError('08P01', 'expected a SASL response');
    return this.#packet();
  }

  async #packet(): Promise<Buffer> {
    const length = (await readExactly(this.socket, 4)).readInt32BE();
    if (length < 5 || length > MAX_PACKET_BYTES) throw new SqlError('08P01', 'invalid length of startup packet');
    return readExactly(this.socket, length - 4);
  }
}
