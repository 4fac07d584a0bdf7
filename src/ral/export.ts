import { staleKeyWarnings } from './configuration/encrypt-rule.ts';
import { exportedSecrets, exportWarnings, writeConfiguration } from './configuration/write.ts';
import { type Files, usingFiles } from './files.ts';
import { databaseOf } from './lookup.ts';
import type { Query } from './script.ts';
import { EXPORT_COLUMNS } from './show/index.ts';
import type { ResultSet } from './show/result.ts';
import { atPosition, type Warning } from './source.ts';

export interface Export {
  result: ResultSet;
  warnings: Warning[];
  /** Writes the file, if the statement names one. */
  save(files: Files | undefined): Promise<void>;
}

/** The Secrets that `planExport` must see. */
export function secretsToExport({ statement, position, scope }: Query): string[] {
  if (statement.type !== 'ExportDatabase') return [];
  return atPosition(position, () => exportedSecrets(scope.catalog, databaseOf(scope, statement.database)));
}

/** Undefined for a query that is no EXPORT. */
export function planExport(query: Query): Export | undefined {
  const { statement, position, scope } = query;
  if (statement.type !== 'ExportDatabase') return undefined;
  const { file } = statement;
  return atPosition(position, () => {
    const database = databaseOf(scope, statement.database);
    const text = writeConfiguration(scope.catalog, database);
    // The full-width colon is ShardingSphere's.
    const cell = file === undefined ? text : `Successfully exported to：'${file}'`;
    return {
      result: { columns: EXPORT_COLUMNS, rows: [[cell]] },
      warnings: [...exportWarnings(scope.catalog, database), ...staleKeyWarnings(scope.catalog, database)].map(
        (message) => ({ position, message }),
      ),
      async save(files): Promise<void> {
        if (file !== undefined) await usingFiles(files, query, (reach) => reach.write(file, text));
      },
    };
  });
}
