import type { TableName } from '../table.ts';
import { ERRORS, failedWith } from './errors.ts';
import type { Session } from './session.ts';
import { about, HARMLESS, quoteText, tableName } from './sql.ts';

/**
 * A table has no lasting id, and cannot be created in the transaction that claims it. So while a job fills a table,
 * the end of its comment says that this is the table that the job made or found.
 */
export type Mark = 'made' | 'found';

const MARKED = / ?\[ral-operator: (made|found)\]$/;
const UNMARK_LIMIT_MILLISECONDS = 200;

export function withMark(comment: string, mark: Mark | undefined): string {
  const own = comment.replace(MARKED, '');
  return mark ? `${own}${own && ' '}[ral-operator: ${mark}]` : own;
}

async function readComment(session: Session, name: TableName): Promise<string | undefined> {
  const sql = `SELECT table_comment FROM information_schema.tables WHERE ${about(name)}`;
  return (await session.arrays(sql))[0]?.[0];
}

export async function readMark(session: Session, name: TableName): Promise<Mark | undefined> {
  return MARKED.exec((await readComment(session, name)) ?? '')?.[1] as Mark | undefined;
}

export async function setMark(session: Session, name: TableName, mark?: Mark, limitMs?: number): Promise<void> {
  const comment = withMark((await readComment(session, name)) ?? '', mark);
  await session.ddl(`${HARMLESS} ALTER TABLE ${tableName(name)} COMMENT = ${quoteText(comment)}`, limitMs);
}

/** The table may be live by now. Better a comment that stays than traffic that queues behind its lock. */
export async function removeMark(session: Session, name: TableName): Promise<void> {
  await setMark(session, name, undefined, UNMARK_LIMIT_MILLISECONDS).catch((error: unknown) => {
    if (!failedWith(error, ERRORS.interrupted)) throw error;
  });
}
