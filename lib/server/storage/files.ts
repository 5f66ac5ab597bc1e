import type { Realm } from '../access/realms.js';
import { deleteAll, type Sql } from './sql.js';

/** Names the chunks of one attempt to upload a file. */
export interface Upload {
  scope: string;
  upload: string;
}

/** A file that has arrived whole. */
export interface StoredFile extends Upload {
  id: string;
  size: number;
  /** The SHA-256 of its bytes. */
  digest: string;
  uploader: string;
}

/** A realm in which a document refers to a file, or did so within `limits.attachmentRetention`. */
export interface Referrer {
  file: string;
  realm: Realm;
  current: boolean;
}

/** The bytes of attachments. A file has no id, and so cannot be found, until it is whole. */
export interface Files {
  find(scope: string, ids: string[]): Promise<StoredFile[]>;
  /** Finds a file, and starts its retention again. */
  touch(scope: string, id: string): Promise<StoredFile | undefined>;
  referrers(scope: string, ids: string[]): Promise<Referrer[]>;
  readChunk(upload: Upload, position: number): Promise<Uint8Array | undefined>;
  begin(upload: Upload): Promise<void>;
  writeChunk(upload: Upload, position: number, bytes: Uint8Array): Promise<void>;
  /** Gives the upload its id. Resolves to `false` if another one has taken that, or if this one is gone. */
  finish(file: StoredFile): Promise<boolean>;
  discard(upload: Upload): Promise<void>;
}

const COLUMNS = 'upload, id, size, digest, uploader';

/** The SQLSTATE of PostgreSQL, and the code of SQLite. */
const isUniqueViolation = (error: unknown): boolean =>
  ['23505', 'SQLITE_CONSTRAINT_UNIQUE'].includes((error as { code: string }).code);

export const filesIn = (sql: Sql): Files => ({
  async find(scope, ids) {
    const files = await sql.query<StoredFile>(
      `SELECT ${COLUMNS} FROM synclane_files WHERE scope = $1 AND id IN ${sql.listIn('$2')}`,
      sql.scope(scope),
      JSON.stringify(ids),
    );
    return files.map((file) => ({ ...file, scope }));
  },

  async touch(scope, id) {
    const text = `UPDATE synclane_files SET touched = $3 WHERE scope = $1 AND id = $2 RETURNING ${COLUMNS}`;
    const [file] = await sql.query<StoredFile>(text, sql.scope(scope), id, await sql.now());
    return file && { ...file, scope };
  },

  async referrers(scope, ids) {
    const rows = await sql.query<Referrer>(
      `SELECT DISTINCT file, realm, released IS NULL AS current FROM synclane_references
       WHERE scope = $1 AND file IN ${sql.listIn('$2')}`,
      sql.scope(scope),
      JSON.stringify(ids),
    );
    return rows.map((row) => ({ ...row, current: Boolean(row.current) }));
  },

  async readChunk({ scope, upload }, position) {
    const text = 'SELECT bytes FROM synclane_chunks WHERE scope = $1 AND upload = $2 AND position = $3';
    const [chunk] = await sql.query<{ bytes: Uint8Array }>(text, sql.scope(scope), upload, position);
    return chunk?.bytes;
  },

  async begin({ scope, upload }) {
    const text = 'INSERT INTO synclane_files (scope, upload, touched) VALUES ($1, $2, $3)';
    await sql.query(text, sql.scope(scope), upload, await sql.now());
  },

  async writeChunk({ scope, upload }, position, bytes) {
    const text = 'INSERT INTO synclane_chunks VALUES ($1, $2, $3, $4)';
    await sql.query(text, sql.scope(scope), upload, position, bytes);
  },

  async finish({ scope, upload, id, size, digest, uploader }) {
    const text = `UPDATE synclane_files SET id = $3, size = $4, digest = $5, uploader = $6, touched = $7
                  WHERE scope = $1 AND upload = $2 RETURNING id`;
    try {
      const values = [sql.scope(scope), upload, id, size, digest, uploader, await sql.now()];
      return (await sql.query(text, ...values)).length > 0;
    } catch (error) {
      if (isUniqueViolation(error)) return false;
      throw error;
    }
  },

  async discard({ scope, upload }) {
    for (const table of ['synclane_chunks', 'synclane_files']) {
      await deleteAll(sql, table, 'scope = $1 AND upload = $2', sql.scope(scope), upload);
    }
  },
});
