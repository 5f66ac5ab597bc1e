import { brotliCompressSync } from 'node:zlib';
import { build } from '../driver/bundle.mjs';
import { within } from '../driver/targets.mjs';

const sizeOf = (source) => () => {
  const [{ contents }] = build(source, { platform: 'browser', external: ['rxjs'], write: false }).outputFiles;
  return { kb: brotliCompressSync(contents).length / 1000 };
};

export const sizeRows = () => [
  {
    name: 'size',
    title: 'browser entry, minified and brotli, with idb, without rxjs',
    rounds: 1,
    cases: {
      synclane: sizeOf(`export * from 'synclane'`),
      'synclane concatMapByKey': sizeOf(`export { concatMapByKey } from 'synclane/ordering'`),
      synceddb: sizeOf(`export * from 'synceddb'`),
      dexie: sizeOf(`export * from 'dexie'`),
      // Its entry has neither storage nor sync, so this is the least that an app with both imports.
      rxdb: sizeOf(`
        export { createRxDatabase } from 'rxdb';
        export { getRxStorageDexie } from 'rxdb/plugins/storage-dexie';
        export { replicateRxCollection } from 'rxdb/plugins/replication';`),
    },
    figures: [{ metric: 'kb', unit: 'kB', targets: [within(1.5, 'kB', 'synclane concatMapByKey')] }],
  },
];
