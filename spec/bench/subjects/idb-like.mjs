// What the subjects with idb's API have in common. A subject's `open()` resolves to those of these that its rows use:
//   put(document), addAll(documents), readAll()
//   push(count, options), pull()          resolve once the work is durable on the client
//   pending()                             the length of the outbox
//   watch(list, emit)                     follows one list's documents, or all, in the order of their ids
//   edit(emitted, fields)                 writes a document that `watch` has emitted

export function upgrade(db) {
  db.createObjectStore('items', { keyPath: 'id' }).createIndex('list', 'list');
}

export const storeOf = (db) => ({
  put: (document) => db.put('items', document),
  edit: (emitted, fields) => db.put('items', { ...emitted, ...fields }),
  readAll: () => db.getAll('items'),
  addAll(documents) {
    const { store, done } = db.transaction('items', 'readwrite');
    return Promise.all([...documents.map((document) => store.add(document)), done]);
  },
});

export const read = (db, list) =>
  list === undefined ? db.getAll('items') : db.getAllFromIndex('items', 'list', list);

/** Push and pull with the `SyncManager` of synclane or synceddb. */
export function syncOf(db, SyncManager, pending = () => db.count('_local_changes')) {
  function syncUntil(options, listen) {
    const manager = new SyncManager(db, location.origin, options);
    return new Promise((resolve, reject) => {
      manager.onfetcherror = reject;
      manager.onpusherror = (_change, { status }) => reject(new Error(`A push was answered with ${status}`));
      listen(manager, resolve);
      manager.start();
    }).finally(() => manager.stop());
  }

  return {
    pending,
    async push(count, options) {
      await syncUntil(options, (manager, done) => (manager.onpushsuccess = () => --count || done()));
      const left = await pending();
      if (left) throw new Error(`${left} changes are still in the outbox`);
    },
    pull: () =>
      syncUntil(
        {},
        (manager, done) => (manager.onfetchsuccess = (_store, _page, hasMore) => hasMore || done()),
      ),
  };
}
