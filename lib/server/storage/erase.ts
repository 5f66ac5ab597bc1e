import { deleteAll, type Sql } from './sql.js';

/** The tables that both storages have. Files come before their chunks, so that none is found with a part missing. */
export const SCOPE_TABLES = [
  'synclane_documents',
  'synclane_departures',
  'synclane_receipts',
  'synclane_references',
  'synclane_files',
  'synclane_chunks',
  'synclane_gaps',
  'synclane_purges',
];

/** Deletes the bulk in steps. One transaction then takes the scope's clock, with whatever was written meanwhile. */
export async function eraseScope(sql: Sql, tables: string[], scope: string): Promise<void> {
  for (const table of tables) await deleteAll(sql, table, 'scope = $1', sql.scope(scope));
  const statements = ['synclane_scopes', ...tables].map((table) => `DELETE FROM ${table} WHERE scope = $1`);
  await sql.transaction(statements, sql.scope(scope));
}
