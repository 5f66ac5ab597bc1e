// Syncs a write from one device to another, then stops. Arguments: `import` or `require`, and the backend's URL.
const [how, url] = process.argv.slice(2);
const load = how === 'import' ? (name) => import(name) : require;

async function openDevice(name) {
  const { openDB, SyncManager } = await load('synclane');
  const db = await openDB(name, 1, { upgrade: (db) => db.createObjectStore('items', { keyPath: 'id' }) });
  const sync = new SyncManager(db, url, { live: true });
  sync.start();
  return { db, sync };
}

async function main() {
  await load('fake-indexeddb/auto');
  const { filter, firstValueFrom } = await load('rxjs');
  const { watch } = await load('synclane');
  const [writer, reader] = [await openDevice('writer'), await openDevice('reader')];
  const id = crypto.randomUUID();
  await writer.db.add('items', { id, label: how });
  await writer.sync.whenPushed('items', id);
  await reader.sync.syncNow();
  console.log(JSON.stringify(await firstValueFrom(watch(reader.db, 'items', id).pipe(filter(Boolean)))));
  for (const { db, sync } of [writer, reader]) {
    sync.stop();
    db.close();
  }
}

main();
