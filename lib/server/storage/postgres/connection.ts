import type { CustomTypesConfig, Pool, PoolClient } from 'pg';
import type { Sql } from '../sql.js';

/** The database's time as a stamp, so that instances need not agree on theirs. */
export const NOW = '(extract(epoch FROM clock_timestamp()) * 1000000)::bigint';

/** The time limits free a scope's lock when the instance that holds it freezes or is cut off. */
export const BEGIN = `BEGIN ISOLATION LEVEL READ COMMITTED;
  SET LOCAL lock_timeout = '15s'; SET LOCAL idle_in_transaction_session_timeout = '10s'`;

/** Names are `bytea`. */
export const bytes = (text: string): Buffer => Buffer.from(text);

export const toHex = (text: string): string => bytes(text).toString('hex');

const TYPE = { bool: 16, bytea: 17, bigint: 20, integer: 23 };

/** The setting `bytea_output` chooses between hex and escapes. */
function parseBytes(text: string): Buffer {
  if (text.startsWith('\\x')) return Buffer.from(text.slice(2), 'hex');
  const unescape = (_: string, code: string): string =>
    code === '\\' ? code : String.fromCharCode(parseInt(code, 8));
  return Buffer.from(text.replace(/\\(\\|\d{3})/g, unescape), 'latin1');
}

const PARSERS: Record<number, (text: string) => unknown> = {
  [TYPE.bool]: (text) => text === 't',
  [TYPE.bytea]: parseBytes,
  [TYPE.bigint]: Number,
  [TYPE.integer]: Number,
};

/** The parsers of `pg` are global, and the app that mounts the server may have changed them. */
export const OWN_TYPES = { getTypeParser: (oid: number) => PARSERS[oid] ?? String } as CustomTypesConfig;

export async function withClient<T>(pool: Pool, work: (client: PoolClient) => Promise<T>): Promise<T> {
  const client = await pool.connect();
  try {
    const result = await work(client);
    client.release();
    return result;
  } catch (error) {
    // Closing the connection rolls back, whatever state it is in.
    client.release(true);
    throw error;
  }
}

export const sqlOn = (pool: () => Promise<Pool>): Sql => ({
  query: async (text, ...values) => (await (await pool()).query(text, values)).rows,
  transaction: async (texts, ...values) =>
    withClient(await pool(), async (client) => {
      await client.query(BEGIN);
      for (const text of texts) await client.query(text, values);
      await client.query('COMMIT');
    }),
  async deleteSome(table, where, limit, ...values) {
    const text = `DELETE FROM ${table} WHERE ctid = ANY (ARRAY(
      SELECT ctid FROM ${table} WHERE ${where} LIMIT ${limit} FOR UPDATE SKIP LOCKED))`;
    return (await (await pool()).query(text, values)).rowCount ?? 0;
  },
  scope: bytes,
  listIn: (parameter) => `(SELECT unnest(ARRAY(SELECT json_array_elements_text(${parameter}))))`,
  now: async () => (await (await pool()).query<{ now: number }>(`SELECT ${NOW} AS now`)).rows[0].now,
});
