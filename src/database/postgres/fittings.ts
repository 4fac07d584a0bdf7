// What a table has besides columns, constraints and indexes: rights, policies, triggers, comments and foreign keys.
import { type ForeignKey, type Kin, logicalName, type Trait } from '../definition.ts';
import { isSameTable, type TableName } from '../table.ts';
import { accessoryName, type Definition, gistOf } from './definition.ts';
import type { Session } from './session.ts';
import { qualified, quoteName, quoteText, USERS_TRIGGER } from './sql.ts';

/** A table that is being fitted out. */
export interface Site {
  definition: Definition;
  companion(logical: TableName): TableName;
}

export interface Fitting {
  /** In words that are the same for every shard. */
  trait: string;
  /** Other words that are true of it here, and may be another shard's. */
  alias?: string;
  /** It needs the indexes, or rows that are all there. */
  late?: true;
  add(site: Site): string;
  /** For what a new table may have of itself, through default privileges. */
  remove?(site: Site): string;
}

export function traitOf({ trait, alias }: Pick<Fitting, 'trait' | 'alias'>): Trait {
  return { words: alias ?? trait, gists: [trait, alias ?? trait].map(gistOf) };
}

const tableOf = ({ definition }: Site): string => qualified(definition.table);

const roleName = (oid: string): string => `CASE ${oid} WHEN 0 THEN 'PUBLIC' ELSE ${oid}::regrole::text END`;

/** Each unit may have its own user, who then owns what was made through a proxy. */
async function owner(session: Session, { table }: Definition): Promise<Fitting[]> {
  const rows = await session.query<{ name: string; isUser: string }>(
    `SELECT relowner::regrole AS name, pg_get_userbyid(relowner) = current_user AS "isUser"
     FROM pg_class WHERE oid = $1::regclass`,
    [qualified(table)],
  );
  return rows.map(({ name, isUser }) => {
    const role = isUser === 't' ? 'CURRENT_USER' : name;
    return {
      trait: `the owner ${role}`,
      alias: `the owner ${name}`,
      add: (site) => `ALTER TABLE ${tableOf(site)} OWNER TO ${role}`,
    };
  });
}

/** Clauses of ALTER TABLE. */
const SETTINGS = `
  SELECT clause FROM pg_class c, unnest(ARRAY[
    CASE WHEN relrowsecurity THEN 'ENABLE ROW LEVEL SECURITY' END,
    CASE WHEN relforcerowsecurity THEN 'FORCE ROW LEVEL SECURITY' END,
    CASE WHEN relreplident = 'f' THEN 'REPLICA IDENTITY FULL' END]
    || ARRAY(SELECT format('SET (%I = %L)', option_name, option_value) FROM pg_options_to_table(reloptions))
    || ARRAY(SELECT format('ALTER %I SET ', attname) || setting
             FROM pg_attribute JOIN pg_type t ON t.oid = atttypid, unnest(ARRAY[
               CASE WHEN attstattarget >= 0 THEN 'STATISTICS ' || attstattarget END,
               'STORAGE ' || CASE nullif(attstorage, typstorage) WHEN 'p' THEN 'PLAIN' WHEN 'e' THEN 'EXTERNAL'
                                                                 WHEN 'm' THEN 'MAIN' WHEN 'x' THEN 'EXTENDED' END,
               'COMPRESSION ' || CASE attcompression WHEN 'p' THEN 'pglz' WHEN 'l' THEN 'lz4' END,
               '(' || array_to_string(attoptions, ', ') || ')']) AS setting
             WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped)) AS clause
  WHERE c.oid = $1::regclass AND clause IS NOT NULL`;

async function settings(session: Session, { table }: Definition): Promise<Fitting[]> {
  const rows = await session.query<{ clause: string }>(SETTINGS, [qualified(table)]);
  return rows.map(({ clause }) => ({ trait: clause, add: (site) => `ALTER TABLE ${tableOf(site)} ${clause}` }));
}

const GRANTS = `
  SELECT DISTINCT privilege_type || coalesce(' (' || quote_ident(attname) || ')', '') AS privilege,
         ${roleName('grantee')} AS grantee, CASE WHEN is_grantable THEN ' WITH GRANT OPTION' ELSE '' END AS option
  FROM pg_class c,
       LATERAL (SELECT NULL::name, relacl UNION ALL
                SELECT attname, attacl FROM pg_attribute WHERE attrelid = c.oid AND NOT attisdropped) AS lists (attname, acl),
       aclexplode(acl)
  WHERE c.oid = $1::regclass AND grantee NOT IN (relowner, (SELECT relowner FROM pg_class WHERE oid = $2::regclass))`;

async function grants(session: Session, { table, sequences }: Definition): Promise<Fitting[]> {
  const objects = [
    { name: qualified(table), words: 'the table', on: tableOf },
    ...sequences.map(({ name, column }) => ({
      name,
      words: `the sequence of ${column}`,
      on: ({ definition }: Site) =>
        `SEQUENCE ${definition.sequences.flatMap((own) => (own.column === column ? [own.name] : []))}`,
    })),
  ];
  const fittings: Fitting[] = [];
  for (const { name, words, on } of objects) {
    const rows = await session.query<{ privilege: string; grantee: string; option: string }>(GRANTS, [
      name,
      qualified(table),
    ]);
    for (const { privilege, grantee, option } of rows) {
      fittings.push({
        trait: `the grant of ${privilege} on ${words} to ${grantee}${option}`,
        add: (site) => `GRANT ${privilege} ON ${on(site)} TO ${grantee}${option}`,
        remove: (site) => `REVOKE ${privilege} ON ${on(site)} FROM ${grantee}`,
      });
    }
  }
  return fittings;
}

const POLICIES = `
  SELECT quote_ident(polname) AS name, quote_ident(relname) AS qualifier, obj_description(p.oid, 'pg_policy') AS comment,
         concat('AS ', CASE WHEN polpermissive THEN 'PERMISSIVE' ELSE 'RESTRICTIVE' END,
                ' FOR ', CASE polcmd WHEN 'r' THEN 'SELECT' WHEN 'a' THEN 'INSERT' WHEN 'w' THEN 'UPDATE'
                                     WHEN 'd' THEN 'DELETE' ELSE 'ALL' END,
                ' TO ', (SELECT string_agg(name, ', ' ORDER BY name)
                         FROM (SELECT ${roleName('member')} FROM unnest(polroles) AS member) AS roles (name)),
                ' USING (' || pg_get_expr(polqual, polrelid) || ')',
                ' WITH CHECK (' || pg_get_expr(polwithcheck, polrelid) || ')') AS body
  FROM pg_policy p JOIN pg_class c ON c.oid = polrelid WHERE polrelid = $1::regclass`;

interface NamedRow {
  name: string;
  body: string;
  comment: string | null;
}

function commentOn(what: string, text: string | null, object: (site: Site) => string): Fitting[] {
  if (text === null) return [];
  const literal = quoteText(text);
  return [
    {
      trait: `the comment ${literal} on ${what}`,
      late: true,
      add: (site) => `COMMENT ON ${object(site)} IS ${literal}`,
    },
  ];
}

/** In a subquery, the server puts the table's name before its columns. */
function requalified(sql: string, from: string, to: string): string {
  return sql.replace(/'(?:[^']|'')*'|\.?(?:"(?:[^"]|"")*"|\w+)\.?/g, (word) => (word === `${from}.` ? `${to}.` : word));
}

async function policies(session: Session, { table }: Definition, logical: string): Promise<Fitting[]> {
  const rows = await session.query<NamedRow & { qualifier: string }>(POLICIES, [qualified(table)]);
  return rows.flatMap(({ name, qualifier, body, comment }): Fitting[] => [
    {
      trait: `the policy ${name} ${requalified(body, qualifier, logical)}`,
      add: (site) =>
        `CREATE POLICY ${name} ON ${tableOf(site)} ${requalified(body, qualifier, quoteName(site.definition.table.table))}`,
    },
    ...commentOn(`the policy ${name}`, comment, (site) => `POLICY ${name} ON ${tableOf(site)}`),
  ]);
}

const TRIGGERS = `
  SELECT quote_ident(tgname) AS name, pg_get_triggerdef(oid) AS body, ' ON ' || tgrelid::regclass || ' ' AS target,
         tgenabled = 'D' AS disabled, obj_description(oid, 'pg_trigger') AS comment
  FROM pg_trigger WHERE tgrelid = $1::regclass AND NOT tgisinternal AND ${USERS_TRIGGER}`;

async function triggers(session: Session, { table }: Definition): Promise<Fitting[]> {
  const rows = await session.query<NamedRow & { target: string; disabled: string }>(TRIGGERS, [qualified(table)]);
  return rows.flatMap(({ name, body, target, disabled, comment }): Fitting[] => {
    const on = (other: string): string => body.replace(target, () => other);
    const disable = (site: Site): string =>
      disabled === 't' ? `; ALTER TABLE ${tableOf(site)} DISABLE TRIGGER ${name}` : '';
    return [
      {
        trait: on(' ').replace('CREATE', disabled === 't' ? 'the disabled' : 'the'),
        add: (site) => on(` ON ${tableOf(site)} `) + disable(site),
      },
      ...commentOn(`the trigger ${name}`, comment, (site) => `TRIGGER ${name} ON ${tableOf(site)}`),
    ];
  });
}

const COMMENTS = `
  SELECT quote_ident(attname) AS name, description AS comment
  FROM pg_description LEFT JOIN pg_attribute ON (attrelid, attnum) = (objoid, objsubid)
  WHERE objoid = $1::regclass AND classoid = 'pg_class'::regclass`;

async function comments(session: Session, { table }: Definition): Promise<Fitting[]> {
  const rows = await session.query<{ name: string | null; comment: string }>(COMMENTS, [qualified(table)]);
  return rows.flatMap(({ name, comment }) =>
    name === null
      ? commentOn('the table', comment, (site) => `TABLE ${tableOf(site)}`)
      : commentOn(`the column ${name}`, comment, (site) => `COLUMN ${tableOf(site)}.${name}`),
  );
}

const ACCESSORY_DETAILS = `
  SELECT relname AS name, 'INDEX' AS object, obj_description(c.oid, 'pg_class') AS comment, indisreplident AS identifies,
         indisclustered AS orders
  FROM pg_index JOIN pg_class c ON c.oid = indexrelid WHERE indrelid = $1::regclass
  UNION ALL SELECT conname, 'CONSTRAINT', obj_description(oid, 'pg_constraint'), false, false
  FROM pg_constraint WHERE conrelid = $1::regclass`;

async function accessoryDetails(session: Session, { table, accessories }: Definition): Promise<Fitting[]> {
  const rows = await session.query<Omit<NamedRow, 'body'> & Record<'object' | 'identifies' | 'orders', string>>(
    ACCESSORY_DETAILS,
    [qualified(table)],
  );
  return rows.flatMap(({ name, object, comment, identifies, orders }) => {
    const body = accessories.find((one) => one.name === name)?.body;
    if (body === undefined) return [];
    const own = ({ definition }: Site): string =>
      quoteName(definition.accessories.find((one) => gistOf(one.body) === gistOf(body))?.name ?? name);
    const roles = [identifies === 't' && 'REPLICA IDENTITY USING INDEX', orders === 't' && 'CLUSTER ON'].filter(
      Boolean,
    );
    return [
      ...roles.map(
        (role): Fitting => ({
          trait: `${role} ${body}`,
          late: true,
          add: (site) => `ALTER TABLE ${tableOf(site)} ${role} ${own(site)}`,
        }),
      ),
      ...commentOn(`the ${object.toLowerCase()} ${body}`, comment, (site) =>
        object === 'INDEX'
          ? `INDEX ${quoteName(table.schema)}.${own(site)}`
          : `CONSTRAINT ${own(site)} ON ${tableOf(site)}`,
      ),
    ];
  });
}

const columnNames = (table: string, numbers: string): string =>
  `(SELECT json_agg(attname ORDER BY array_position(${numbers}, attnum))
    FROM pg_attribute WHERE attrelid = ${table} AND attnum = ANY (${numbers}))`;

const FOREIGN_KEYS = `
  SELECT conname AS name, pg_get_constraintdef(k.oid) AS body, obj_description(k.oid, 'pg_constraint') AS comment,
         ' REFERENCES ' || confrelid::regclass || '(' AS target, nspname AS schema, relname AS table,
         ${columnNames('conrelid', 'conkey')} AS columns, ${columnNames('confrelid', 'confkey')} AS "referencedColumns"
  FROM pg_constraint k JOIN pg_class c ON c.oid = confrelid JOIN pg_namespace n ON n.oid = relnamespace
  WHERE conrelid = $1::regclass AND contype = 'f'`;

type ForeignKeyRow = NamedRow & TableName & Record<'target' | 'columns' | 'referencedColumns', string>;

/** Call it where the server prints every name with its schema. */
export async function readFittings(
  session: Session,
  definition: Definition,
  logical: string,
  kin: Kin,
): Promise<{ fittings: Fitting[]; foreignKeys: ForeignKey[] }> {
  const { table } = definition;
  const fittings: Fitting[] = [];
  // The owner comes first, as changing it rewrites the grants.
  for (const read of [owner, settings, grants, policies, triggers, comments, accessoryDetails]) {
    fittings.push(...(await read(session, definition, logical)));
  }
  const foreignKeys: ForeignKey[] = [];
  for (const row of await session.query<ForeignKeyRow>(FOREIGN_KEYS, [qualified(table)])) {
    const other = kin.find((one) => isSameTable(one, row));
    if (!other) continue;
    const referenced = { schema: other.schema, table: other.logical };
    const name = logicalName(row.name, logical, table.table);
    const own = (site: Site): string =>
      quoteName(accessoryName(name, { ...table, table: logical }, site.definition.table));
    const to = (target: TableName): string => row.body.replace(row.target, () => ` REFERENCES ${qualified(target)}(`);
    fittings.push(
      {
        trait: `the ${to(referenced)}`,
        late: true,
        add: (site) => `ALTER TABLE ${tableOf(site)} ADD CONSTRAINT ${own(site)} ${to(site.companion(referenced))}`,
      },
      ...commentOn(`the ${to(referenced)}`, row.comment, (site) => `CONSTRAINT ${own(site)} ON ${tableOf(site)}`),
    );
    const [columns, referencedColumns] = [JSON.parse(row.columns), JSON.parse(row.referencedColumns)];
    foreignKeys.push({ name, columns, referenced, referencedColumns });
  }
  return { fittings, foreignKeys };
}
