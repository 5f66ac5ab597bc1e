// A local-only collection of TanStack DB lives in memory: its writes store nothing, and record nothing for sync.
import {
  BasicIndex,
  createCollection,
  createLiveQueryCollection,
  eq,
  localOnlyCollectionOptions,
} from '@tanstack/db';

export async function open() {
  const items = createCollection(localOnlyCollectionOptions({ getKey: ({ id }) => id }));
  items.createIndex(({ list }) => list, { indexType: BasicIndex });
  await items.preload();

  function watch(list, emit) {
    const query = createLiveQueryCollection((builder) => {
      const all = builder.from({ item: items });
      const selected = list === undefined ? all : all.where(({ item }) => eq(item.list, list));
      return selected.orderBy(({ item }) => item.id, { stringSort: 'lexical' });
    });
    query.subscribeChanges(() => emit(query.toArray), { includeInitialState: true });
  }

  return {
    edit: ({ id }, fields) =>
      items.update(id, (draft) => void Object.assign(draft, fields)).isPersisted.promise,
    addAll: (documents) => items.insert(documents).isPersisted.promise,
    readAll: async () => items.toArray,
    watch,
  };
}
