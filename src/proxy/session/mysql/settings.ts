// A client's variables, each as the SQL for its value. A name that starts with @ is a user variable.
import { quoteName, stringLiteral } from '../../../database/mysql/sql.ts';
import { MYSQL_LOCK_WAITS } from '../../../database/transactions/branch-sql.ts';
import type { Backend } from '../../backend/backend.ts';
import type { MysqlBackend } from '../../backend/mysql.ts';
import { collect } from '../../backend/reply-stream.ts';
import { carriedText } from '../../carried.ts';
import { SqlError, unsupported } from '../../errors.ts';
import type { Dialect } from '../../sql/dialect.ts';
import { mysqlDialect } from '../../sql/mysql/dialect.ts';
import { literalOf } from '../../sql/mysql/literals.ts';
import { fieldsOf } from '../../sql/replies.ts';
import { Backend as Message, parseDataRow } from '../../wire/messages.ts';
import { type Definition, definitionOf, Type } from '../../wire/mysql/fields.ts';
import { HINTS_SETTING, Settings, type Values } from '../settings.ts';

/** How a connection's hints and transaction type reach the node that a statement is forwarded to. */
export const CARRIED_VARIABLE = '@ral_carried';

/** The two kinds of server name these variables differently, so they are set by SET SESSION TRANSACTION. */
export const [ISOLATION, ACCESS] = ['transaction isolation', 'transaction access'];

const READING = ['sql_mode', 'time_zone', 'character_set_client', 'character_set_results', 'collation_connection'];
/** The session does these itself, whatever a server's defaults are. */
const ALWAYS = ['autocommit = 1', 'completion_type = 0', 'sql_select_limit = 18446744073709551615'];
/** In none of these can a character hide a quote or a backslash. */
const KNOWN_CHARSET = /'(utf8(mb[34])?|latin1|ascii)'/;

function unknownCharset(): SqlError {
  const message = 'the proxy takes only the character sets utf8mb4, utf8mb3, latin1 and ascii';
  return new SqlError('42000', message, { H: 'Use utf8mb4.' }, 1115);
}

const spelled = (name: string): string =>
  name.startsWith('@') ? `@${quoteName(name.slice(1))}` : `@@session.${quoteName(name)}`;

/** The proxy reads statements and values under these settings. */
export function checkValues(values: Values): void {
  const [client, connection, results] = ['client', 'connection', 'results'].map((use) =>
    values.get(`character_set_${use}`),
  );
  const isKnown = (charset: string | undefined): boolean => charset === undefined || KNOWN_CHARSET.test(charset);
  if (!isKnown(client) || !isKnown(connection) || !(isKnown(results) || /NULL|binary/.test(results ?? '')))
    throw unknownCharset();
  const mode = /ORACLE|MSSQL|EMPTY_STRING_IS_NULL/.exec(values.get('sql_mode') ?? '')?.[0];
  if (mode) throw unsupported(`the proxy cannot read statements under the sql_mode ${mode}`, 'Leave it out.');
}

function systemValue(name: string, definition: Definition, value: Buffer | null): [string, string] {
  const text = value?.toString() ?? '';
  if (/^(tx|transaction)_isolation$/.test(name)) return [ISOLATION, `ISOLATION LEVEL ${text.replace('-', ' ')}`];
  if (/^(tx|transaction)_read_only$/.test(name)) return [ACCESS, text === '0' ? 'READ WRITE' : 'READ ONLY'];
  if (!value || (name === 'character_set_results' && text === '')) return [name, 'NULL'];
  // The proxy looks for the names of character sets in these, and an introducer would be one.
  if (definition.type >= Type.TinyBlob && /^[\w,:/+-]*$/.test(text)) return [name, `'${text}'`];
  return [name, definition.type >= Type.TinyBlob ? stringLiteral('utf8mb4', value) : literalOf(definition, value)];
}

function userValue(definition: Definition, [value, charset, collation, hex]: (Buffer | null)[]): string {
  if (!value || definition.type < Type.TinyBlob) return literalOf(definition, value ?? null);
  return `_${charset} x'${hex}'${String(charset) === 'binary' ? '' : ` COLLATE ${collation}`}`;
}

/** The values that a statement has left in its connection. */
export async function readBack(backend: Backend, assigned: readonly string[]): Promise<Values> {
  // Setting either of these sets the other. The collation goes last, to prevail.
  const pair = ['character_set_connection', 'collation_connection'];
  const names = assigned.some((name) => pair.includes(name))
    ? [...assigned.filter((name) => !pair.includes(name)), ...pair]
    : assigned;
  const questions = names.map((name) =>
    ['', ...(name.startsWith('@') ? ['CHARSET', 'COLLATION', 'HEX'] : [])].map((about) => `${about}(${spelled(name)})`),
  );
  const messages = await collect(backend, { sql: `SELECT ${questions.flat().join(', ')}` });
  const columns = fieldsOf(messages.find(([type]) => type === Message.RowDescription)).map(definitionOf);
  const row = parseDataRow(messages.find(([type]) => type === Message.DataRow) as Buffer);
  return new Map(
    names.map((name, at) => {
      const width = questions[at]?.length ?? 1;
      const [[definition], values] = [columns.splice(0, width) as [Definition], row.splice(0, width)];
      return name.startsWith('@')
        ? [name, userValue(definition, values)]
        : systemValue(name, definition, values[0] ?? null);
    }),
  );
}

interface Derived {
  from: Values;
  dialect: Dialect;
  reading: string;
  hasEscapes: boolean;
}

export class MysqlSettings extends Settings {
  #derived: Derived | undefined;

  /** What follows from the values, for as long as they stay the same. */
  get derived(): Derived {
    const from = this.values;
    if (this.#derived?.from === from) return this.#derived;
    const reading = READING.map((name) => from.get(name)).join('\0');
    const mode = from.get('sql_mode') ?? '';
    this.#derived = { from, dialect: mysqlDialect(mode), reading, hasEscapes: !mode.includes('NO_BACKSLASH_ESCAPES') };
    return this.#derived;
  }

  /** Variables know no transaction, so the connection may be in one, if it is this client's already. */
  async putOn(backend: MysqlBackend, isPeer: boolean): Promise<void> {
    const { imprint, values, derived } = this;
    if (backend.imprint && backend.imprint.owner !== imprint.owner) await backend.reset();
    backend.imprint = { owner: imprint.owner };
    const variables = [...values].filter(([name]) => ![ISOLATION, ACCESS, HINTS_SETTING].includes(name));
    const fixed = isPeer
      ? [`${CARRIED_VARIABLE} = x'${Buffer.from(carriedText(this)).toString('hex')}'`]
      : [...ALWAYS, ...MYSQL_LOCK_WAITS];
    await backend.query(
      `SET ${[...fixed, ...variables.map(([name, value]) => `${spelled(name)} = ${value}`)].join(', ')}`,
    );
    const modes = [values.get(ISOLATION), values.get(ACCESS)].filter(Boolean);
    if (modes.length > 0) await backend.query(`SET SESSION TRANSACTION ${modes.join(', ')}`);
    backend.readBy(derived.dialect, derived.reading);
    backend.imprint = imprint;
  }
}
