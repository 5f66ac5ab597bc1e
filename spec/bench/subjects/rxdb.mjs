// The free Dexie storage with EventReduce, and without dev mode, validation or the cost of serving several tabs.
import { createRxDatabase } from 'rxdb';
import { replicateRxCollection } from 'rxdb/plugins/replication';
import { getRxStorageDexie } from 'rxdb/plugins/storage-dexie';
import { cursorOf, getPage, postAll } from './rest.mjs';

const schema = {
  version: 0,
  primaryKey: 'id',
  type: 'object',
  properties: {
    id: { type: 'string', maxLength: 12 },
    list: { type: 'string', maxLength: 7 },
    title: { type: 'string' },
    done: { type: 'boolean' },
    note: { type: 'string' },
    version: { type: 'number' },
    updatedAt: { type: 'string' },
  },
  required: ['id', 'list'],
  indexes: ['list'],
};

const push = {
  batchSize: 100,
  async handler(rows) {
    await postAll(rows.map(({ newDocumentState }) => newDocumentState));
    return [];
  },
};

const pull = {
  batchSize: 100,
  async handler(checkpoint) {
    const { data } = await getPage(checkpoint);
    for (const document of data) document._deleted = false;
    return { documents: data, checkpoint: data.length ? cursorOf(data.at(-1)) : checkpoint };
  },
};

/** With `pullOnly`, RxDB keeps no copy of the backend's state. That is faster, but it cannot push edits. */
export async function open({ pullOnly } = {}) {
  const storage = getRxStorageDexie();
  const db = await createRxDatabase({ name: 'bench', storage, eventReduce: true, multiInstance: false });
  const { items } = await db.addCollections({ items: { schema } });
  // The storage opens lazily, which must not count as the first write's time.
  await items.count().exec();

  const replicate = (handlers) =>
    new Promise((resolve, reject) => {
      const state = replicateRxCollection({ collection: items, replicationIdentifier: 'bench', ...handlers });
      state.error$.subscribe(reject);
      // It resolves once the documents and the checkpoint are stored.
      state.awaitInitialReplication().then(resolve, reject);
    });

  return {
    put: (document) => items.insert(document),
    edit: (emitted, fields) => emitted.patch(fields),
    addAll: (documents) => items.bulkInsert(documents),
    readAll: async () => (await items.find().exec()).map((document) => document.toJSON()),
    watch: (list, emit) =>
      items.find({ selector: list === undefined ? {} : { list }, sort: [{ id: 'asc' }] }).$.subscribe(emit),
    push: () => replicate({ push }),
    pull: () => replicate(pullOnly ? { pull } : { pull, push }),
  };
}
