import { setTimeout } from 'node:timers/promises';
import { Cursor } from './cursor.ts';
import type { Session } from './session.ts';

const POLL_MILLISECONDS = 5;
const PREPARED_LIMIT_MILLISECONDS = 10_000;

/** As XA COMMIT takes it. */
export function xidOf(global: Buffer, branch: Buffer, format: string): string {
  return `X'${global.toString('hex')}',X'${branch.toString('hex')}',${format}`;
}

/** A transaction is listed until its commit is visible. */
export async function preparedTransactions(session: Session): Promise<string[]> {
  const xids: string[] = [];
  for await (const { bytes, starts } of session.stream('XA RECOVER')) {
    for (const start of starts) {
      const cursor = new Cursor(bytes, start);
      const [format, globalLength] = [String(cursor.field()), Number(String(cursor.field()))];
      cursor.skipField();
      const data = cursor.field() ?? Buffer.alloc(0);
      xids.push(xidOf(data.subarray(0, globalLength), data.subarray(globalLength), format));
    }
  }
  return xids;
}

async function preparing(session: Session): Promise<string[]> {
  const sql = `SELECT CONCAT(id, HEX(info)) FROM information_schema.processlist WHERE UPPER(info) LIKE 'XA PREPARE%'`;
  return (await session.arrays(sql)).flat();
}

/** Waits until the XA transactions that are prepared, or being prepared, have ended. Returns those that have not. */
export async function outwaitPrepared(session: Session, limitMs: number): Promise<string[]> {
  const deadline = performance.now() + limitMs;
  for (const list of [preparing, preparedTransactions]) {
    let awaited = await list(session);
    while (awaited.length > 0) {
      if (performance.now() > deadline) return list === preparing ? ['that is being prepared'] : awaited;
      await setTimeout(POLL_MILLISECONDS);
      const left = new Set(await list(session));
      awaited = awaited.filter((one) => left.has(one));
    }
  }
  return [];
}

export async function requirePreparedEnded(session: Session): Promise<void> {
  const [prepared] = await outwaitPrepared(session, PREPARED_LIMIT_MILLISECONDS);
  if (!prepared) return;
  throw new Error(
    `Storage unit ${session.unit} has the XA transaction ${prepared}, which must commit or roll back first.`,
  );
}
