import type { Decisions, Verdict, Xa } from '../transactions/engine.ts';
import { serverError } from './errors.ts';
import { quoteName, quoteText } from './sql.ts';

const [UNIQUE_VIOLATION, LOCK_TIMEOUT, UNDEFINED_OBJECT, BUSY] = ['23505', '55P03', '42704', '55000'];

/** The client's role has no rights in our schema. Deferred triggers must have run under it before. */
export const AS_OURSELVES = ['SET LOCAL SESSION AUTHORIZATION DEFAULT', 'SET LOCAL ROLE NONE'];

/** Other units act on this commit, so a crash must not lose it. */
export const DURABLY = `SELECT FROM (SELECT pg_catalog.set_config('synchronous_commit', 'on', true)
  WHERE pg_catalog.current_setting('synchronous_commit') = 'off' OFFSET 0) AS s OFFSET 1`;

/** Which columns the fields of an image stand for, each as its number and its type's. */
export const layoutOf = (relation: string): string =>
  `(SELECT string_agg(attnum || ':' || atttypid, ',' ORDER BY attnum) FROM pg_attribute
    WHERE attrelid = ${relation} AND attnum > 0 AND NOT attisdropped)`;

const TABLES = `
  CREATE TABLE ral_operator.decider (format int NOT NULL, mark text NOT NULL, compensations bigint NOT NULL);
  CREATE TABLE ral_operator.decisions (id text COLLATE "C" PRIMARY KEY, type text NOT NULL, sites text NOT NULL);
  CREATE TABLE ral_operator.undo (
    branch text COLLATE "C", change_number bigint GENERATED ALWAYS AS IDENTITY, relation regclass NOT NULL,
    row_key text NOT NULL, row_lock text COLLATE "C" NOT NULL, layout text NOT NULL, before_image text, after_image text,
    PRIMARY KEY (branch, change_number));
  CREATE INDEX ON ral_operator.undo (row_lock)`;

/** Images print one way, whatever the client has set. The arguments are those that `equip` gives. */
const CAPTURE = `
  CREATE FUNCTION ral_operator.capture() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
  SET search_path = pg_catalog, pg_temp SET DateStyle = 'ISO,MDY' SET IntervalStyle = postgres SET TimeZone = 'UTC'
  SET extra_float_digits = 3 SET bytea_output = hex SET lc_monetary = 'C' AS $$
  DECLARE row_key text; was text; becomes text;
  BEGIN
    IF TG_OP = 'DELETE' AND TG_ARGV[2] <> '' THEN RAISE '%', TG_ARGV[2] USING ERRCODE = '0A000'; END IF;
    IF TG_OP = 'UPDATE' THEN
      EXECUTE TG_ARGV[1] INTO was USING OLD;
      EXECUTE TG_ARGV[1] INTO becomes USING NEW;
      IF was <> becomes THEN RAISE '%', TG_ARGV[3] USING ERRCODE = '0A000'; END IF;
    END IF;
    IF TG_OP = 'INSERT' THEN EXECUTE TG_ARGV[0] INTO row_key USING NEW; ELSE EXECUTE TG_ARGV[0] INTO row_key USING OLD; END IF;
    INSERT INTO ral_operator.undo (branch, relation, row_key, row_lock, layout, before_image, after_image)
    VALUES (current_setting('ral.branch'), TG_RELID, row_key,
            left(encode(sha256(convert_to(TG_RELID || row_key, 'UTF8')), 'hex'), 32),
            ${layoutOf('TG_RELID')}, OLD::text, NEW::text);
    RETURN NULL;
  END $$`;

const INSTALLED = `SELECT FROM pg_catalog.pg_tables WHERE schemaname = 'ral_operator' AND tablename = 'decider'`;

export const decisions: Decisions = {
  table: 'ral_operator.decisions',
  markTable: 'ral_operator.decider',

  read: async (link) => {
    if ((await link.run([INSTALLED])).length === 0) return undefined;
    const [[format, mark] = []] = await link.run(['SELECT format, mark FROM ral_operator.decider']);
    return { format: Number(format), mark: mark ?? '' };
  },

  install: async (link, format, mark) => {
    await link.run(['BEGIN', `SELECT pg_advisory_xact_lock(hashtextextended('ral_operator', 0))`]);
    if ((await link.run([INSTALLED])).length === 0) {
      const hasSchema = (await link.run([`SELECT FROM pg_namespace WHERE nspname = 'ral_operator'`])).length > 0;
      const schema = hasSchema ? [] : ['CREATE SCHEMA ral_operator'];
      await link.run([...schema, TABLES, CAPTURE, `INSERT INTO ral_operator.decider VALUES (${format}, '${mark}', 0)`]);
    }
    await link.run(['COMMIT']);
  },

  record: (insert) => [
    'SET CONSTRAINTS ALL IMMEDIATE',
    ...AS_OURSELVES,
    DURABLY,
    // The server itself decides against a coordinator that has frozen or vanished.
    `SET LOCAL idle_in_transaction_session_timeout = '30s'`,
    insert,
  ],

  probe: async (link, insert) => {
    const verdict = await link.run(['BEGIN', `SET LOCAL lock_timeout = '1s'`, insert]).then(
      (): Verdict => 'aborted',
      (error: unknown): Verdict => {
        const code = serverError(error)?.code;
        if (code !== UNIQUE_VIOLATION && code !== LOCK_TIMEOUT) throw error;
        return code === UNIQUE_VIOLATION ? 'committed' : 'undecided';
      },
    );
    await link.run(['ROLLBACK']);
    return verdict;
  },
};

const PREPARED = 'FROM pg_catalog.pg_prepared_xacts WHERE database = pg_catalog.current_database()';

export const xa: Xa = {
  hasWritten: 'SELECT 1 WHERE pg_catalog.pg_current_xact_id_if_assigned() IS NOT NULL',
  prepare: (id) => [`PREPARE TRANSACTION '${id}'`],
  finish: (id, commits) => [`${commits ? 'COMMIT' : 'ROLLBACK'} PREPARED '${id}'`],

  settle: async (link, id, commits) => {
    const [[owner] = []] = await link.run([`SELECT owner ${PREPARED} AND gid = '${id}'`]);
    if (!owner) return false;
    // Only the role that the client had set may finish it.
    await link.run([`SET ROLE ${quoteName(owner)}`]);
    const found = await link.run(xa.finish(id, commits)).then(
      () => true,
      (error: unknown) => {
        if (![UNDEFINED_OBJECT, BUSY].includes(serverError(error)?.code ?? '')) throw error;
        return false;
      },
    );
    await link.run(['RESET ROLE']);
    return found;
  },

  list: async (link) => (await link.run([`SELECT gid ${PREPARED}`])).map(([id]) => id ?? ''),

  listOn: async (link, _, tables) => {
    // A prepared transaction's locks have no process, and share a virtual id with the lock on its own id.
    const rows = await link.run([
      `WITH held AS (SELECT * FROM pg_catalog.pg_locks WHERE pid IS NULL)
       SELECT gid ${PREPARED} AND transaction::text IN (
         SELECT own.transactionid::text FROM held own JOIN held other USING (virtualtransaction)
         JOIN pg_catalog.pg_class c ON c.oid = other.relation
         WHERE other.mode <> 'AccessShareLock' AND relname IN (${tables.map(quoteText).join(', ')}))`,
    ]);
    return rows.map(([id]) => id ?? '');
  },

  obstacle: async (link) => {
    const [[limit] = []] = await link.run(['SHOW max_prepared_transactions']);
    return limit === '0'
      ? 'max_prepared_transactions is 0. Set it to max_connections, and restart that server'
      : undefined;
  },
};
