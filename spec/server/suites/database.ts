import type { SyncStorage } from '../../../lib/server/index.js';

/** An empty database. */
export interface TestDatabase {
  storage(): SyncStorage;
  sql(statement: string): Promise<any[]>;
  /** Returns the function that puts the backup back, under any servers that run. */
  backUp(): Promise<() => Promise<unknown>>;
  /** Fills it from the fixtures, and gives the name of its part of `format-1.json`. */
  loadFormat1(): Promise<'sqlite' | 'postgres'>;
}

export type CreateDatabase = () => TestDatabase | Promise<TestDatabase>;

/** All rows of all tables but the format's, by table. Bytes are shown as text. */
export async function contentsOf({ sql }: TestDatabase): Promise<Record<string, string[]>> {
  const tables = await sql(`SELECT name FROM sqlite_schema WHERE type = 'table'`).catch(() =>
    sql(`SELECT tablename AS name FROM pg_tables WHERE schemaname = 'public'`),
  );
  const contents: Record<string, string[]> = {};
  for (const { name } of tables.filter(({ name }) => name !== 'synclane_format')) {
    contents[name] = (await sql(`SELECT * FROM ${name}`)).map((row) => Object.values(row).join(' '));
  }
  return contents;
}
