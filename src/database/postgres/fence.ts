import { FENCE_MESSAGES, FENCE_NAME, type Fence } from '../fence.ts';
import type { TableName } from '../table.ts';
import { isLockTimeout } from './errors.ts';
import type { Session } from './session.ts';
import { qualified } from './sql.ts';

/** The setting by which a job's own writes pass. */
export const PASS_SETTING = 'ral_operator.passes_fence';

export const FENCE_FUNCTION = `
  CREATE FUNCTION ral_operator.fence() RETURNS trigger LANGUAGE plpgsql AS $$
  BEGIN
    IF pg_catalog.current_setting('${PASS_SETTING}', true) = 'on' THEN RETURN NULL; END IF;
    RAISE read_only_sql_transaction USING SCHEMA = TG_TABLE_SCHEMA, TABLE = TG_TABLE_NAME,
      MESSAGE = CASE TG_ARGV[0] WHEN 'stopped' THEN '${FENCE_MESSAGES.stopped}' ELSE '${FENCE_MESSAGES.standby}' END;
  END $$`;

const ARGUMENT = `pg_catalog.split_part(pg_catalog.encode(tgargs, 'escape'), '\\000', 1)`;

export async function readFences(session: Session, tables: readonly TableName[]): Promise<(Fence | undefined)[]> {
  const rows = await session.query<{ fence: Fence | null }>(
    `SELECT CASE WHEN to_regclass(name) IS NOT NULL THEN coalesce(${ARGUMENT}, 'open') END AS fence
     FROM unnest($1::text[]) WITH ORDINALITY AS t (name, position)
     LEFT JOIN pg_trigger ON tgrelid = to_regclass(name) AND tgname = '${FENCE_NAME}' AND tgenabled <> 'D'
     ORDER BY position`,
    [tables.map(qualified)],
  );
  return rows.map(({ fence }) => fence ?? undefined);
}

/** Autovacuum gives way only after deadlock_timeout, which writers must not be made to sit through. */
export function reserveFence(session: Session, tables: readonly TableName[], milliseconds: number): Promise<void> {
  return session.run(
    `LOCK ${tables.map(qualified).join(', ')} IN SHARE UPDATE EXCLUSIVE MODE;
     SET LOCAL lock_timeout = ${Math.ceil(milliseconds)}`,
  );
}

/**
 * An open fence is a trigger that never fires. Dropping it would wait for readers, and a disabled one would be raised
 * by a user's ENABLE TRIGGER ALL.
 */
export function setFence(session: Session, tables: readonly TableName[], fence: Fence): Promise<void> {
  const statements = tables.map(qualified).flatMap((table) => [
    `CREATE OR REPLACE TRIGGER ${FENCE_NAME} BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE ON ${table}
     FOR EACH STATEMENT ${fence === 'open' ? 'WHEN (false)' : ''} EXECUTE FUNCTION ral_operator.fence('${fence}')`,
    `ALTER TABLE ${table} ENABLE ALWAYS TRIGGER ${FENCE_NAME}`,
  ]);
  return session.run(statements.join(';\n'));
}

export async function removeFence(session: Session, table: TableName): Promise<boolean> {
  await session.run(`SAVEPOINT removal; SET LOCAL lock_timeout = '20ms'`);
  try {
    await session.run(`DROP TRIGGER IF EXISTS ${FENCE_NAME} ON ${qualified(table)}`);
    return true;
  } catch (error) {
    if (!isLockTimeout(error)) throw error;
    await session.run('ROLLBACK TO removal');
    return false;
  }
}
