import { SqlError } from '../../errors.ts';
import { hangUp } from '../client-connection.ts';
import { Newcomer, readExactly } from '../newcomer.ts';
import { type Challenger, type Credentials, NATIVE, newScramble } from './authentication.ts';
import { errorPacket } from './errors.ts';
import { HEADER_BYTES, PacketReader, PacketWriter, renumber, Status } from './packets.ts';
import { UTF8MB4_CHARSET } from './text.ts';

export const Capability = {
  /** Its absence announces MariaDB's further capabilities. */
  Mysql: 1,
  FoundRows: 2,
  LongFlag: 4,
  ConnectWithDatabase: 8,
  Protocol41: 0x200,
  Interactive: 0x400,
  Tls: 0x800,
  Transactions: 0x2000,
  SecureConnection: 0x8000,
  MultiStatements: 0x1_0000,
  MultiResults: 0x2_0000,
  PreparedMultiResults: 0x4_0000,
  PluginAuth: 0x8_0000,
  ConnectAttributes: 0x10_0000,
  LongProof: 0x20_0000,
} as const;

const EXTENDED_METADATA = 8;
const MAX_PACKET_BYTES = 70_000;
const TLS_REQUEST_BYTES = 32;

export interface Hello extends Credentials {
  capabilities: number;
  /** It takes MariaDB's longer column definitions. */
  isExtended: boolean;
  collation: number;
  database: string | undefined;
}

function readHello(payload: Buffer, offered: number): Hello {
  const reader = new PacketReader(payload);
  const claimed = reader.int(4);
  const has = (capability: number): boolean => (claimed & offered & capability) !== 0;
  if (!has(Capability.Protocol41) || !has(Capability.SecureConnection))
    throw new SqlError('08004', 'the client is older than MySQL 4.1', {}, 1251);
  const [, collation, , extensions] = [reader.int(4), reader.int(1), reader.bytes(19), reader.int(4)];
  const user = reader.string();
  const proof = reader.bytes(has(Capability.LongProof) ? Number(reader.number()) : reader.int(1));
  const database = (has(Capability.ConnectWithDatabase) && reader.string()) || undefined;
  const plugin = (has(Capability.PluginAuth) && reader.string()) || NATIVE;
  const isExtended = ((claimed | offered) & Capability.Mysql) === 0 && (extensions & EXTENDED_METADATA) !== 0;
  return { capabilities: claimed & offered, isExtended, collation, user, proof, database, plugin };
}

export class MysqlHandshake extends Newcomer implements Challenger {
  sequence = 0;
  readonly scramble = newScramble();

  /** Drivers choose their first queries by the version, so it must be that of the servers. */
  async greet(version: string, connectionId: number): Promise<Hello> {
    const isMariaDb = /mariadb/i.test(version);
    const withheld = (this.tls ? 0 : Capability.Tls) | (isMariaDb ? Capability.Mysql : 0);
    const offered = Object.values(Capability).reduce((all: number, one) => all | one, 0) & ~withheld;
    const greeting = new PacketWriter().int(10, 1).string(version).int(connectionId, 4);
    greeting
      .bytes(this.scramble.subarray(0, 8))
      .int(0, 1)
      .int(offered & 0xffff, 2)
      .int(UTF8MB4_CHARSET, 1);
    greeting
      .int(Status.Autocommit, 2)
      .int(offered >>> 16, 2)
      .int(this.scramble.length + 1, 1);
    greeting.int(0, 6).int(isMariaDb ? EXTENDED_METADATA : 0, 4);
    this.send(greeting.bytes(this.scramble.subarray(8)).int(0, 1).string(NATIVE).end());
    const answer = await this.receive();
    if (answer.length !== TLS_REQUEST_BYTES || !this.tls) return readHello(answer, offered);
    this.encrypt(this.tls);
    return readHello(await this.receive(), offered);
  }

  send(packet: Buffer): void {
    this.sequence = renumber(packet, this.sequence);
    this.socket.write(packet);
  }

  async receive(): Promise<Buffer> {
    const header = await readExactly(this.socket, HEADER_BYTES);
    const length = header.readUIntLE(0, 3);
    if (length > MAX_PACKET_BYTES) throw new SqlError('08S01', 'Bad handshake', {}, 1043);
    this.sequence = (header[3] as number) + 1;
    return length === 0 ? Buffer.alloc(0) : readExactly(this.socket, length);
  }

  refuse(reason: SqlError): void {
    if (this.socket.writable) this.send(errorPacket(reason));
    hangUp(this.socket);
  }
}
