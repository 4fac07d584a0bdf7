/** An error for the client, with its SQLSTATE. */
export class SqlError extends Error {
  readonly sqlState: string;
  /** Further fields of the ErrorResponse by their code letter, such as H for a hint or P for a position. */
  readonly fields: Readonly<Record<string, string>>;
  /** For a MySQL client. Without it, the SQLSTATE is PostgreSQL's, and is translated. */
  readonly number: number | undefined;

  constructor(sqlState: string, message: string, fields: Record<string, string> = {}, number?: number) {
    super(message);
    this.number = number;
    this.sqlState = sqlState;
    this.fields = fields;
  }
}

/** What cannot be answered exactly is refused. */
export function unsupported(reason: string, remedy: string): SqlError {
  return new SqlError('0A000', reason, { H: remedy });
}
