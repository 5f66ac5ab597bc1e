// `restBackend` on backend/crud.mjs. The subject `bare` only fetches and parses.
import { openDB, SyncManager, watchAll } from 'synclane';
import { restBackend } from 'synclane/rest';
import { upgrade } from '../subjects/idb-like.mjs';
import { expectEqual } from './checks.mjs';
import { makeDocument } from './documents.mjs';
import { median } from './median.mjs';
import { time } from './time.mjs';

const PASSES = 21;

async function medianTime(work) {
  const times = [];
  for (let i = 0; i < PASSES; i++) times.push((await time(work)).ms);
  return { ms: median(times) };
}

/** Counts the requests that write to `items`, from now on. */
function countRowWrites() {
  const counter = { writes: 0 };
  for (const name of ['add', 'put', 'delete']) {
    const original = IDBObjectStore.prototype[name];
    IDBObjectStore.prototype[name] = function (...args) {
      if (this.name === 'items') counter.writes++;
      return original.apply(this, args);
    };
  }
  return counter;
}

export function create() {
  let db, sync;

  async function syncNow() {
    const { lastError, pending } = await sync.syncNow();
    expectEqual('The error', lastError?.message, undefined);
    expectEqual('Pending changes', pending, 0);
  }

  return {
    fetchList: (count) =>
      medianTime(async () => expectEqual('Rows', (await (await fetch('/items')).json()).length, count)),

    async firstPass(count) {
      db = await openDB('bench', 1, { upgrade });
      sync = new SyncManager(db, restBackend(location.origin), { fetchInterval: Infinity });
      sync.start();
      const metrics = await time(syncNow);
      expectEqual('Stored rows', await db.count('items'), count);
      return metrics;
    },

    async unchangedPasses() {
      let emissions = 0;
      await new Promise((resolve) => watchAll(db, 'items').subscribe(() => resolve(emissions++)));
      const counter = countRowWrites();
      const metrics = await medianTime(syncNow);
      expectEqual('Rows written', counter.writes, 0);
      expectEqual('Emissions after the first', emissions - 1, 0);
      return metrics;
    },

    /** Creates, edits and deletes `count` documents each. */
    async change(count) {
      for (let i = 1; i <= count; i++) {
        await db.add('items', makeDocument(i));
        await db.put('items', { ...(await db.get('items', i)), title: 'Edited' });
        await db.delete('items', count + i);
      }
      await syncNow();
    },
  };
}
