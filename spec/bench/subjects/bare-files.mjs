// `fetch` alone. With `stores`, a download is also put into IndexedDB.
import { openDB } from 'idb';

export async function open({ stores }) {
  const db = await openDB('bench', 1, { upgrade: (db) => db.createObjectStore('files') });
  let body;
  return {
    add(file) {
      body = file;
      return 'added';
    },
    upload: async () => (await fetch('/_attachments/added', { method: 'PUT', body })).json(),
    async download(id) {
      const blob = await (await fetch(`/_attachments/${id}`)).blob();
      if (stores) await db.put('files', blob, id);
      return blob;
    },
  };
}
