import { deleteAll, type Sql } from './sql.js';
import type { Retention } from './storage.js';

/** Ms after which an upload that never ended is taken for one whose instance died. */
const UPLOAD_LIFETIME = 24 * 60 * 60 * 1000;

/** The stamp so many ms ago, or one that nothing has. */
const before = (now: number, ms: number): number => Math.max(now - ms * 1000, -1);

/** Each scope notes its newest purged stamp first, so that no page lacks a tombstone without saying so. */
async function purgeTombstones(sql: Sql, horizon: number): Promise<void> {
  // Departures first: one would show again if the tombstone that hides it went before it.
  for (const [table, expired] of [
    ['synclane_departures', 'stamp <= $1'],
    ['synclane_documents', 'version = -1 AND stamp <= $1'],
  ]) {
    await sql.query(
      `INSERT INTO synclane_purges SELECT scope, max(stamp) FROM ${table} WHERE ${expired} GROUP BY scope ORDER BY 1
       ON CONFLICT (scope) DO UPDATE SET stamp = excluded.stamp WHERE excluded.stamp > synclane_purges.stamp`,
      horizon,
    );
    const noted = `stamp <= (SELECT purges.stamp FROM synclane_purges AS purges WHERE purges.scope = ${table}.scope)`;
    await deleteAll(sql, table, `${expired} AND ${noted}`, horizon);
  }
}

/**
 * Takes the id from each file that nothing has touched or referred to since the horizon. A file that is in use
 * loses its `touched` until a reference to it expires, so a sweep does not look at all files.
 */
async function retireFiles(sql: Sql, horizon: number): Promise<void> {
  const inUse = `EXISTS (SELECT 1 FROM synclane_references AS reference
    WHERE reference.scope = synclane_files.scope AND file = synclane_files.id AND (released IS NULL OR released > $1))`;
  await sql.transaction(
    [
      `UPDATE synclane_files SET touched = coalesce(touched, 0)
       WHERE (scope, id) IN (SELECT scope, file FROM synclane_references WHERE released <= $1)`,
      'DELETE FROM synclane_references WHERE released <= $1',
      `UPDATE synclane_files SET touched = NULL WHERE touched <= $1 AND ${inUse}`,
      'UPDATE synclane_files SET id = NULL, touched = 0 WHERE touched <= $1 AND id IS NOT NULL',
    ],
    horizon,
  );
}

/** Deletes retired files, and uploads that were given up. */
async function deleteFilesWithoutId(sql: Sql, horizon: number): Promise<void> {
  const dead = 'id IS NULL AND touched <= $1';
  const ofDead = `(scope, upload) IN (SELECT scope, upload FROM synclane_files WHERE ${dead})`;
  await deleteAll(sql, 'synclane_chunks', ofDead, horizon);
  // Another instance may have retired a file since.
  const hasChunks = `EXISTS (SELECT 1 FROM synclane_chunks AS chunk
    WHERE chunk.scope = synclane_files.scope AND chunk.upload = synclane_files.upload)`;
  await deleteAll(sql, 'synclane_files', `${dead} AND NOT ${hasChunks}`, horizon);
}

/** Deletes what has expired. */
export async function sweep(sql: Sql, retention: Retention = {}): Promise<void> {
  const { tombstoneRetention = Infinity, attachmentRetention = Infinity } = retention;
  const now = await sql.now();
  await deleteAll(sql, 'synclane_receipts', 'expires <= $1', now);
  if (tombstoneRetention < Infinity) await purgeTombstones(sql, before(now, tombstoneRetention));
  if (attachmentRetention < Infinity) await retireFiles(sql, before(now, attachmentRetention));
  await deleteFilesWithoutId(sql, before(now, UPLOAD_LIFETIME));
}
