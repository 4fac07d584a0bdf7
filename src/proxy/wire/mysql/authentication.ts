import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import { SqlError } from '../../errors.ts';
import { EOF, PacketWriter } from './packets.ts';

/** Every client has it, but MySQL 9's, which then asks for the other. */
export const NATIVE = 'mysql_native_password';
const CACHING_SHA2 = 'caching_sha2_password';
const FAST_AUTH_SUCCESS = Buffer.of(1, 3);

/** What a client says of itself when it logs in or changes its user. */
export interface Credentials {
  user: string;
  plugin: string;
  proof: Buffer;
}

/** The server's end of a login. */
export interface Challenger {
  send(packet: Buffer): void;
  /** The next payload. */
  receive(): Promise<Buffer>;
}

/** Some clients take it for a string, so it has no zero byte. */
export function newScramble(): Buffer {
  return Buffer.from(randomBytes(20).map((byte) => 33 + (byte % 94)));
}

function expectedProof(plugin: string, password: string, scramble: Buffer): Uint8Array {
  const hash = (...parts: Buffer[]): Buffer =>
    createHash(plugin === NATIVE ? 'sha1' : 'sha256')
      .update(Buffer.concat(parts))
      .digest();
  const once = hash(Buffer.from(password));
  const mask = plugin === NATIVE ? hash(scramble, hash(once)) : hash(hash(once), scramble);
  return once.map((byte, at) => byte ^ (mask[at] as number));
}

/** The proxy knows the password, so it never needs it sent. An unknown user goes through the same steps, and fails. */
export async function authenticate(
  challenger: Challenger,
  scramble: Buffer,
  credentials: Credentials,
  password: string | undefined,
): Promise<void> {
  const plugin = credentials.plugin === CACHING_SHA2 ? CACHING_SHA2 : NATIVE;
  let { proof } = credentials;
  // A client whose method is not the one in the greeting may have sent no proof yet.
  if (plugin !== credentials.plugin || (plugin === CACHING_SHA2 && proof.length <= 1)) {
    challenger.send(new PacketWriter().int(EOF, 1).string(plugin).bytes(scramble).int(0, 1).end());
    proof = await challenger.receive();
  }
  const expected = expectedProof(plugin, password ?? randomBytes(32).toString('hex'), scramble);
  if (proof.length !== expected.length || !timingSafeEqual(proof, expected))
    throw new SqlError('28000', `Access denied for user '${credentials.user}'`, {}, 1045);
  if (plugin === CACHING_SHA2) challenger.send(new PacketWriter().bytes(FAST_AUTH_SUCCESS).end());
}
