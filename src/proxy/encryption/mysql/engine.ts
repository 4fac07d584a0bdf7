import { InvalidValueError } from '../../../rules/ciphers/logical-type.ts';
import { SqlError, unsupported } from '../../errors.ts';
import type { Relation } from '../../sql/routing/relation.ts';
import type { Context } from '../../sql/statement.ts';
import type { Field } from '../../wire/messages.ts';
import { asBytes, definitionOf, fieldOf, fieldOfType, isExactNumber, Type } from '../../wire/mysql/fields.ts';
import { parameterType } from '../../wire/mysql/parameters.ts';
import type { EncryptionEngine } from '../engine.ts';
import { padded, utf8, type Value } from '../given.ts';
import { hasWord } from '../names.ts';

const NOT_ASCII = /[\x80-\uffff]/;
/** Longer columns are texts, which take no room of the row's. */
const MAX_VARCHAR = 3072;

/** The number and SQLSTATE of MySQL's like error, by PostgreSQL's SQLSTATE. */
const ERRORS: Record<string, [number, string]> = {
  22001: [1406, '22001'],
  22003: [1264, '22003'],
  22007: [1292, '22007'],
  22008: [1292, '22007'],
  22021: [1366, '22007'],
  '22P02': [1366, '22007'],
  23502: [1048, '23000'],
};

/** The proxy encrypts UTF-8, and converts no other character set. */
function requireUnicode(text: string, context: Context, uses: readonly string[]): void {
  const odd = uses.find((use) => !/utf8|^NULL$/i.test(context.setting(`character_set_${use}`) ?? 'utf8'));
  if (odd && NOT_ASCII.test(text)) {
    throw unsupported(`encrypted text beyond ASCII needs character_set_${odd} to be utf8mb4`, 'Run SET NAMES utf8mb4.');
  }
}

async function viewText({ shards }: Context, view: Relation): Promise<string> {
  const sql = 'SELECT TABLE_NAME, VIEW_DEFINITION FROM information_schema.VIEWS WHERE TABLE_SCHEMA = DATABASE()';
  const views = await shards.rows(view.node(0).unit, sql);
  const reached = new Set(views.filter(([name]) => name === view.node(0).table));
  for (const [, text] of reached)
    for (const other of views) if (hasWord(text ?? '', other[0] ?? '')) reached.add(other);
  return [...reached].map(([, text]) => text).join(' ');
}

export const MYSQL: EncryptionEngine = {
  parameter({ types, values }, position): Value {
    const [type, bytes] = [parameterType(types[position]), values[position]];
    const isFloat = type === Type.Double || type === Type.Float;
    return { text: bytes ? utf8(bytes) : null, kind: isFloat || isExactNumber(type) ? 'number' : undefined, isFloat };
  },
  checkText: (text, context) => requireUnicode(text, context, ['client', 'connection']),
  // Outside of strict mode, and with IGNORE, a server would store something else in their place.
  checkStored({ column, cipher, physical }, stored): void {
    if (stored === null && physical?.notNull) throw new InvalidValueError('23502', 'the value cannot be null');
    if (stored === null || !cipher || !physical || stored.length <= physical.modifier) return;
    throw new InvalidValueError('22001', `"${column}" is too short for ${stored.length} characters`);
  },
  valueError(sqlState, message): SqlError {
    const [number, own] = ERRORS[sqlState] ?? [];
    return own ? new SqlError(own, message, {}, number) : unsupported(message, "Give a value of the column's type.");
  },
  typed: (value) => value,
  field(stored, { name, type }): Field {
    return fieldOf({ ...definitionOf(fieldOfType(stored, type.name)), realName: asBytes(name) });
  },
  encoder({ kind, size = 0 }, _format, context): (text: string) => Buffer {
    const isPadded = kind === 'char' && context.setting('sql_mode')?.includes('PAD_CHAR_TO_FULL_LENGTH');
    return (text) => {
      requireUnicode(text, context, ['results']);
      return Buffer.from(isPadded ? padded(text, size) : text);
    };
  },
  comparesBytes: ({ collation }) => collation === undefined || collation.endsWith('_bin'),
  asBytes: (text) => ['CAST(', ...text, ' AS BINARY)'],
  formType({ role }, length, given): string {
    const type = given ?? (length > MAX_VARCHAR ? 'longtext' : `varchar(${length})`);
    return `${type} ${role === 'Like' ? 'CHARACTER SET utf8mb4 COLLATE utf8mb4_bin' : 'CHARACTER SET ascii COLLATE ascii_bin'}`;
  },
  ancestors: async () => [],
  viewText,
};
