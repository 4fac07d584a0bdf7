import { filledCondition, type WashSql } from '../../wash.ts';
import { serverError } from '../errors.ts';
import type { Session } from '../session.ts';
import { qualified, quoteName } from '../sql.ts';
import { readColumns, readDependents, readIndexes, readSetters, triggerProblem } from './catalog.ts';
import { addColumns, createIndex, dropColumns, dropIndex, setDefault, setGuards, setRequired } from './ddl.ts';
import { readRecords, saveRecord } from './records.ts';
import { Batches, read, sample } from './rows.ts';

export function postgresWash(session: Session): WashSql {
  const batches = new Batches(session);
  return {
    readRecords: (database) => readRecords(session, database),
    saveRecord: (...args) => saveRecord(session, ...args),
    readColumns: (table) => readColumns(session, table),
    readIndexes: (table) => readIndexes(session, table),
    readDependents: (table, column) => readDependents(session, table, column),
    readSetters: (table, column) => readSetters(session, table, column),
    triggerProblem: (table) => triggerProblem(session, table),
    addColumns: (...args) => addColumns(session, ...args),
    dropColumns: (...args) => dropColumns(session, ...args),
    setRequired: (...args) => setRequired(session, ...args),
    setDefault: (...args) => setDefault(session, ...args),
    setGuards: (...args) => setGuards(session, ...args),
    createIndex: (...args) => createIndex(session, ...args),
    dropIndex: (...args) => dropIndex(session, ...args),
    hasRow: (table, set, unset = []) =>
      session.holds(`EXISTS (SELECT 1 FROM ${qualified(table)} WHERE ${filledCondition(quoteName, set, unset)})`),
    sample: (...args) => sample(session, ...args),
    read: (...args) => read(session, ...args),
    readToWrite: (...args) => batches.read(...args),
    rollBack: () => session.run('ROLLBACK'),
    isBusy: (error) => ['55P03', '40P01'].includes(serverError(error)?.code ?? ''),
    isRefusal: (error) => /^(22|23|54)/.test(serverError(error)?.code ?? ''),
  };
}
