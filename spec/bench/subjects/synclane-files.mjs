import { openDB, SyncManager } from 'synclane';
import { createAttachments } from 'synclane/attachments';

export async function open() {
  const db = await openDB('bench', 1, { upgrade: (db) => db.createObjectStore('items', { keyPath: 'id' }) });
  const files = createAttachments(db);
  const sync = new SyncManager(db, location.origin, { attachments: files });
  sync.start();
  await sync.syncNow();
  let photo;
  return {
    async add(file) {
      photo = await files.add(file);
      return photo.$attachment;
    },
    /** From the write of the document until that is acknowledged too. */
    async upload() {
      await db.add('items', { id: 1, photo });
      await sync.whenPushed('items', 1);
    },
    download: (id, size) => files.get({ $attachment: id, type: '', size }),
  };
}
