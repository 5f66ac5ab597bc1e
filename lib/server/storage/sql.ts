/** A database, for the statements that SQLite and PostgreSQL have in common. Their parameters are `$1`, `$2`, … */
export interface Sql {
  query<T>(text: string, ...values: unknown[]): Promise<T[]>;
  /** Runs all statements with the same values, in one transaction. */
  transaction(texts: string[], ...values: unknown[]): Promise<void>;
  /** Deletes up to `limit` rows that nobody has locked, and tells how many. */
  deleteSome(table: string, where: string, limit: number, ...values: unknown[]): Promise<number>;
  /** A scope as a value. */
  scope(scope: string): unknown;
  /** What follows `IN` to test against a parameter that is a JSON list of strings. */
  listIn(parameter: string): string;
  /** The database's time, as a stamp. */
  now(): Promise<number>;
}

/** In small steps, so that it holds up neither a request nor another instance's sweep. */
export async function deleteAll(sql: Sql, table: string, where: string, ...values: unknown[]): Promise<void> {
  const limit = table === 'synclane_chunks' ? 4 : 500;
  let deleted = limit;
  while (deleted === limit) deleted = await sql.deleteSome(table, where, limit, ...values);
}
