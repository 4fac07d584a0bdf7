import type { Engine } from '../api/storage-unit.ts';
import type { Session } from './dialect.ts';
import type { Session as MySqlSession } from './mysql/session.ts';
import { mysqlWash } from './mysql/wash/index.ts';
import { revisionQueries as mysqlRevision } from './mysql/wash/records.ts';
import { Session as PostgresSession } from './postgres/session.ts';
import { postgresWash } from './postgres/wash/index.ts';
import { revisionQueries as postgresRevision } from './postgres/wash/records.ts';
import type { RevisionQueries, WashSql } from './wash.ts';

export function washSqlOf(session: Session): WashSql {
  return session instanceof PostgresSession ? postgresWash(session) : mysqlWash(session as MySqlSession);
}

export function revisionQueries(engine: Engine, database: string, table: string): RevisionQueries {
  return (engine === 'MySQL' ? mysqlRevision : postgresRevision)(database, table);
}
