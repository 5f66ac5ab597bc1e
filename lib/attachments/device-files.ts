import type { IDBPDatabase } from 'idb';
import { Subject, type TimestampProvider } from 'rxjs';
import { transact } from '../db/transact.js';
import { idOfFile, saveBytes, saveFile } from '../outbox/files.js';
import { RECORDS, type FileBytes, type FileRecord, type FileState } from '../outbox/records.js';
import { BOOKKEEPING_SCOPE, reading, type OutboxTransaction } from '../outbox/transaction.js';
import { isQuotaError } from '../outbox/unsaved.js';
import type { Attachment } from '../protocol/attachment.js';
import type { Fields } from '../protocol/wire.js';

/** The files on this device. */
export class DeviceFiles {
  /** Emits when there may be something to evict or to free. */
  readonly grown$ = new Subject<void>();

  /** Uploads that a full quota kept from being noted. Their changes must still go out. */
  readonly #unsaved = new Map<string, FileState>();

  constructor(
    private readonly db: IDBPDatabase,
    private readonly clock: TimestampProvider,
  ) {}

  /** The records of those of these files that the device knows. */
  async find(ids: Iterable<string>): Promise<FileRecord[]> {
    const records = await reading(this.db, (tx) =>
      Promise.all([...ids].map((id) => RECORDS.file.get(tx, id))),
    );
    return records
      .filter((record) => record !== undefined)
      .map((record) => ({
        ...record,
        state: this.#unsaved.get(idOfFile(record)) ?? record.state,
      }));
  }

  /** A file's bytes, if the device has them. That counts as a use. */
  async read({ $attachment: id, type }: Attachment): Promise<Blob | undefined> {
    const bytes = await RECORDS.fileBytes.find(this.db, id);
    if (!bytes) return undefined;
    // The order of eviction is not worth a failure, or a wait.
    this.#update(id, (record) => record && { ...record, usedAt: this.clock.now() }).catch(() => {});
    return new Blob([bytes], { type });
  }

  /** Stores a file that was made here. */
  add(attachment: Attachment, blob: Blob): Promise<void> {
    const record = this.#newRecord(attachment, { is: 'local' });
    return this.#store(blob, (tx, bytes) => saveBytes(tx, record, bytes));
  }

  /** Notes that a download begins. Signing out removes the note, and `keep` then stores nothing. */
  expect(attachment: Attachment): Promise<void> {
    return this.#update(attachment.$attachment, (record) => ({
      ...this.#newRecord(attachment, { is: 'remote' }),
      ...record,
      usedAt: this.clock.now(),
    }));
  }

  /** Stores a file that was downloaded, unless another tab was faster. */
  keep({ $attachment: id }: Attachment, blob: Blob): Promise<void> {
    return this.#store(blob, async (tx, bytes) => {
      const record = await RECORDS.file.get(tx, id);
      if (record && !record.hasBytes) await saveBytes(tx, { ...record, usedAt: this.clock.now() }, bytes);
    });
  }

  async noteUploaded(id: string, fields: Fields): Promise<void> {
    const state: FileState = { is: 'uploaded', at: this.clock.now(), fields };
    try {
      await this.#update(id, (record) => record && { ...record, state });
      this.#unsaved.delete(id);
    } catch (error) {
      if (!isQuotaError(error)) throw error;
      this.#unsaved.set(id, state);
    }
    this.grown$.next();
  }

  #newRecord(attachment: Attachment, state: FileState): FileRecord {
    return { attachment, state, hasBytes: false, usedAt: this.clock.now() };
  }

  #update(id: string, edit: (record: FileRecord | undefined) => FileRecord | undefined): Promise<void> {
    return transact(this.db, BOOKKEEPING_SCOPE, async (tx) => {
      const edited = edit(await RECORDS.file.get(tx, id));
      if (edited) await saveFile(tx, edited);
    });
  }

  /** As a Blob, which need not pass through memory. WebKit's private mode refuses those. */
  async #store(blob: Blob, save: (tx: OutboxTransaction, bytes: FileBytes) => Promise<void>): Promise<void> {
    const storeAs = (bytes: FileBytes): Promise<void> =>
      transact(this.db, BOOKKEEPING_SCOPE, (tx) => save(tx, bytes));
    try {
      await storeAs(blob);
    } catch (error) {
      if (isQuotaError(error)) throw error;
      await storeAs(await blob.arrayBuffer());
    }
    this.grown$.next();
  }
}
