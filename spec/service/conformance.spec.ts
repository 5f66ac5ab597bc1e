// One suite for the real service and its fake, so that the two cannot drift apart.
import { firstValueFrom } from 'rxjs';
import { createAttachments } from '../../lib/attachments/index.js';
import { fakeSynclane } from '../../lib/testing/index.js';
import { until } from '../support/until.js';
import { configOf, record, startService } from './support.js';

/** A service with sync stopped, and what its backend can be made to do. */
function real() {
  const { db, backend } = startService({
    ...configOf({ items: { keyPath: 'id', indexes: { rank: {} } }, sites: { keyPath: 'id' } }),
    sync: { autoStart: false, conflict: 'server-wins' },
    attachments: createAttachments,
  });
  async function syncFailing(status: number, store: string) {
    const recover = backend.fail(status, { when: { operation: 'write', store } });
    await db.syncNow();
    recover();
  }
  return {
    db,
    pull: (store: string, value: any) => (backend.put(store, value), db.syncNow()),
    acknowledge: () => db.syncNow(),
    reject: (store: string) => syncFailing(403, store),
    conflict: (store: string, remote: any) => (backend.put(store, remote), db.syncNow()),
    failPush(store: string, key: unknown) {
      backend.fail(500, { when: { operation: 'write', store, key: key as any } });
      db.start();
    },
    finishPull: () => db.syncNow(),
  };
}

function fake() {
  const db: any = fakeSynclane({ items: {}, sites: {} });
  db.stop();
  return {
    db,
    pull: (store: string, value: any) => db.pull(store, { ...value, version: 1 }),
    acknowledge: () => db.acknowledge(),
    reject: (store: string, key: unknown) => db.reject(store, key),
    conflict: (store: string, remote: any) => db.conflict(store, { ...remote, version: 2 }),
    failPush: (store: string, key: unknown) => db.failPush(store, key),
    finishPull: () => db.finishPull(),
  };
}

const shows = (seen: { values: unknown[] }, expected: unknown) =>
  until(() => expect({ last: seen.values.at(-1) }).toMatchObject({ last: expected }));
const first = (source$: any) => firstValueFrom<any>(source$);

it('the fake has every member of the real service', () => {
  expect(Object.keys(fake().db)).toEqual(expect.arrayContaining(Object.keys(real().db)));
});

describe.each<[string, () => any]>([
  ['the real service', real],
  ['the fake', fake],
])('%s', (_, create) => {
  it('refreshes a document and syncs one store, but not one that is not pulled', async () => {
    const { db, pull } = create();
    await pull('items', { id: 1, title: 'a' });
    expect([await db.refresh('items', 1), await db.refresh('items', 2)]).toMatchObject([
      { title: 'a' },
      undefined,
    ]);
    expect(await db.syncNow('sites')).toMatchObject({ pending: 0 });
    await expect(db.refresh('other', 1)).rejects.toThrow('"other"');
    await expect(db.syncNow('other')).rejects.toThrow('"other"');
  });

  it('adds a file, and gives it as a Blob and as a URL', async () => {
    const { db } = create();
    const photo = await db.files.add(new File(['roof'], 'roof.jpg', { type: 'image/jpeg' }));
    expect(photo).toEqual({ $attachment: expect.any(String), type: 'image/jpeg', size: 4, name: 'roof.jpg' });
    await db.files.prefetch([photo]);
    expect(await (await db.files.get(photo)).text()).toBe('roof');
    expect([await first(db.files.url$(photo)), await first(db.files.progress$)]).toEqual([
      expect.stringMatching(/^blob:/),
      [],
    ]);
    await expect(db.files.add('roof')).rejects.toThrow('Expected a Blob');
    await expect(db.files.get(undefined)).rejects.toThrow('Expected a reference');
  });

  it('reads once, in turn with the writes, and gives copies', async () => {
    const { db } = create();
    for (const id of [1, 2, 3]) db.add('items', { id, rank: -id });
    const [one, page] = [db.get('items', 1), db.getAll('items', { index: 'rank', offset: 1, limit: 1 })];
    db.delete('items', 1);
    expect([await one, await page]).toMatchObject([{ id: 1, version: 1 }, [{ id: 2 }]]);
    (await page)[0].rank = 'changed';
    expect([await db.get('items', 1), await db.get('items', 2)]).toMatchObject([undefined, { rank: -2 }]);
  });

  it('pages, counts and joins, and keeps the identity of unchanged pairs', async () => {
    const { db, pull } = create();
    await pull('sites', { id: 'a', name: 'Dock' });
    for (const [id, site] of ['a', 'a', 'b', null].entries()) db.add('items', { id, site });
    const page$ = db.watchAll('items', { offset: 1, limit: 2 });
    const pairs = record(page$.pipe(db.withRelated('sites', (item: any) => item.site)));
    const count = record(db.watchCount('items'));
    await shows(pairs, [
      [{ id: 1 }, { name: 'Dock' }],
      [{ id: 2 }, undefined],
    ]);
    db.add('sites', { id: 'b', name: 'Pier' });
    await shows(pairs, [
      [{ id: 1 }, { name: 'Dock' }],
      [{ id: 2 }, { name: 'Pier' }],
    ]);
    expect(pairs.values[1][0]).toBe(pairs.values[0][0]);
    db.delete('items', 0);
    await shows(pairs, [
      [{ id: 2 }, { name: 'Pier' }],
      [{ id: 3 }, undefined],
    ]);
    await until(() => expect(count.values).toEqual([4, 3]));
  });

  it.each<[string, (db: any) => any, string]>([
    ['a missing store', (db) => db.get('missing', 1), 'NotFoundError'],
    ['an invalid key', (db) => db.get('items', true), 'DataError'],
    ['a negative offset', (db) => db.watchCount('items', { offset: -1 }), 'RangeError'],
    ['a pull of a missing store', (db) => db.whenPulled('missing'), 'TypeError'],
    ['a taken key', (db) => db.add('items', { id: 1 }), 'ConstraintError'],
    ['an edit that changes the key', (db) => db.update('items', 1, () => ({ id: 2 })), 'DataError'],
    ['an edit that returns nothing', (db) => db.update('items', 1, () => {}), 'TypeError'],
    [
      'a join to a missing store',
      (db) => db.watchAll('items').pipe(db.withRelated('missing', () => null)),
      'NotFoundError',
    ],
    [
      'a join by an invalid key',
      (db) => db.watchAll('items').pipe(db.withRelated('sites', () => true)),
      'DataError',
    ],
  ])('fails for %s', async (_, call, name) => {
    const { db } = create();
    await db.add('items', { id: 1 });
    await expect(first(call(db))).rejects.toMatchObject({ name });
  });

  it('keeps a change pending until it is acknowledged', async () => {
    const { db, acknowledge } = create();
    await db.add('items', { id: 1 });
    const [pending, status] = [db.pending$('items', 1), db.status$].map(record);
    await shows(pending, true);
    await shows(status, { state: 'stopped', pending: 1 });
    await Promise.all([db.whenPushed('items', 1), acknowledge()]);
    await shows(pending, false);
    await shows(status, { pending: 0 });
  });

  it('undoes a refused change, and lists it until it is retried or dismissed', async () => {
    const { db, pull, reject } = create();
    await pull('items', { id: 1, title: 'old' });
    await db.update('items', 1, (item: any) => ({ ...item, title: 'mine' }));
    const pushed = record(db.whenPushed('items', 1));
    await reject('items', 1);
    const rejected = await first(db.rejected$);
    expect(rejected).toMatchObject([
      { key: 1, value: { title: 'mine' }, cause: { reason: 'refused', status: 403 } },
    ]);
    await until(() => expect(pushed.end.cause).toMatchObject({ id: rejected[0].id }));
    expect(await db.get('items', 1)).toMatchObject({ title: 'old' });

    expect([await db.retryRejected(rejected[0].id), await db.dismissRejected(rejected[0].id)]).toEqual([
      true,
      false,
    ]);
    expect([await db.get('items', 1), await first(db.rejected$)]).toMatchObject([{ title: 'mine' }, []]);
  });

  it('retries and dismisses a list of rejected changes, oldest first', async () => {
    const { db, pull, reject } = create();
    for (const id of [1, 2]) await pull('items', { id, title: 'old' });
    for (const [id, title] of [
      [1, 'first'],
      [2, 'other'],
      [1, 'second'],
    ] as const) {
      await db.update('items', id, (item: any) => ({ ...item, title }));
      await reject('items', id);
    }
    const [a, other, b] = (await first(db.rejected$)).map(({ id }) => id);
    await expect(Promise.resolve(db.retryRejected([a], { id: 1 }))).rejects.toThrow('only with a single id');
    expect([await db.retryRejected([b, a, 999]), await db.dismissRejected([other, a])]).toEqual([true, true]);
    expect([await db.retryRejected([other]), await db.dismissRejected([])]).toEqual([false, false]);
    expect(await db.getAll('items')).toMatchObject([{ title: 'second' }, { title: 'old' }]);
    expect(await first(db.rejected$)).toEqual([]);
  });

  describe('after a conflict', () => {
    async function conflicted() {
      const { db, pull, conflict } = create();
      await pull('items', { id: 1, text: { title: 'old', note: 'old' } });
      await db.update('items', 1, (item: any) => ({ ...item, text: { ...item.text, title: 'mine' } }));
      await conflict('items', { id: 1, text: { title: 'old', note: 'theirs' } });
      return { db, change: (await first(db.rejected$))[0] };
    }

    it('shows all three copies, and holds the remote one', async () => {
      const { db, change } = await conflicted();
      expect(change).toMatchObject({
        base: { text: { title: 'old', note: 'old' } },
        value: { text: { title: 'mine', note: 'old' } },
        remote: { text: { title: 'old', note: 'theirs' } },
        cause: { reason: 'conflict', status: 409 },
      });
      expect(await db.get('items', 1)).toEqual(change.remote);
    });

    it.each([
      ['merges the change onto it', undefined, { title: 'mine', note: 'theirs' }],
      ["stores the user's choice", { id: 1, text: { title: 'both' } }, { title: 'both' }],
    ])('a retry %s', async (_, choice, text) => {
      const { db, change } = await conflicted();
      expect(await db.retryRejected(change.id, choice)).toBe(true);
      const stored = await db.get('items', 1);
      expect([stored.text, stored.version]).toEqual([text, 3]);
      expect([await first(db.pending$('items', 1)), await first(db.rejected$)]).toEqual([true, []]);
    });
  });

  it('lists the documents that wait, oldest first, and why', async () => {
    const { db, failPush } = create();
    db.add('items', { id: 2 });
    db.add('sites', { id: 'a' });
    await db.update('items', 2, (item: any) => ({ ...item, rank: 1 }));
    const waiting = record(db.pendingDocuments$);
    await shows(waiting, [
      { storeName: 'items', key: 2, changes: 2, attempts: 0 },
      { storeName: 'sites', key: 'a', changes: 1, attempts: 0 },
    ]);
    failPush('items', 2);
    await until(() =>
      expect(waiting.values.at(-1)[0]).toMatchObject({ changes: 2, lastError: { status: 500 } }),
    );
    expect(waiting.values.at(-1)[0].attempts).toBeGreaterThan(0);
  });

  it('tells "not loaded yet" from "empty", and again after a reset', async () => {
    const { db, finishPull } = create();
    const hasEnded = async (task: any) => {
      const seen = record(task);
      await db.add('items', { id: Math.random() });
      return seen.end === 'complete';
    };
    const pulls = [db.whenPulled('items'), db.whenPulled()];
    expect(await hasEnded(pulls[0])).toBe(false);
    await Promise.all([finishPull(), ...pulls]);
    await db.whenPulled('sites');

    await db.reset();
    const again = db.whenPulled('sites');
    expect(await hasEnded(again)).toBe(false);
    await db.reset();
    expect(await Promise.all([db.resync('sites'), again])).toMatchObject([{ pending: 0 }, undefined]);
  });

  it('forgets everything on reset(), stops sync, and keeps subscriptions alive', async () => {
    const { db, pull, reject } = create();
    await pull('sites', { id: 'a', name: 'Dock' });
    await db.add('items', { id: 1 });
    await reject('items', 1);
    await db.add('items', { id: 2, site: 'a' });
    const pairs$ = db.watchAll('items').pipe(db.withRelated('sites', (item: any) => item.site));
    const [pairs, rejected, status, pushed] = [
      pairs$,
      db.rejected$,
      db.status$,
      db.whenPushed('items', 2),
    ].map(record);
    await shows(pairs, [[{ id: 2 }, { name: 'Dock' }]]);
    await shows(rejected, [{ key: 1 }]);

    await db.reset();
    await shows(pairs, []);
    await shows(rejected, []);
    await shows(status, { state: 'stopped', pending: 0, pulled: 0 });
    expect(pushed.end.message).toMatch('closed before');
    db.add('items', { id: 3, site: 'a' });
    await shows(pairs, [[{ id: 3 }, undefined]]);
  });

  it('completes its queries on close(), and refuses later calls', async () => {
    const { db } = create();
    const pairs$ = db.watchAll('items').pipe(db.withRelated('sites', () => 'a'));
    const queries = [pairs$, db.watchCount('items'), db.rejected$, db.status$].map(record);
    await shows(queries[0], []);
    await db.close();
    await until(() => expect(new Set(queries.map(({ end }) => end))).toEqual(new Set(['complete'])));
    for (const call of [() => db.get('items', 1), () => db.reset()])
      await expect(call()).rejects.toThrow('is closed');
    await db.stop();
  });
});
