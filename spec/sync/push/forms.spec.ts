import { scenario, type Rig } from '../../support/sync-rig.js';

const fieldsOf = ({ version, updatedAt, ...fields }) => fields;
const DAY = 24 * 3_600_000;

/** Opens a form on document 1. `elsewhere` is another device's edit, which is then pulled. */
async function openForm(
  { db, sync, backend, pulled }: Rig,
  document: object = { title: 'old', note: 'old' },
) {
  await pulled({ id: 1, ...document });
  const form = await db.get('items', 1);
  return {
    async elsewhere(fields, { isPulled = true } = {}) {
      backend.write('items', { ...fieldsOf(backend.get(1)), ...fields });
      if (isPulled) await sync.syncNow();
    },
    async save(fields, { isPushed = true } = {}) {
      await db.put('items', Object.assign(form, fields));
      if (isPushed) await sync.syncNow();
    },
    stored: () => fieldsOf(backend.get(1)),
  };
}
const reasons = async ({ rejected }: Rig) => (await rejected()).map(({ cause }) => cause.reason);

for (const options of [
  { conflict: 'merge' },
  { conflict: 'deep-merge' },
  { conflict: 'merge', coalesce: true },
] as const) {
  describe(JSON.stringify(options), () => {
    it(
      'a form that saves many times, and reverts a field, keeps what was pulled meanwhile',
      scenario(async (rig) => {
        const { elsewhere, save, stored } = await openForm(rig);
        await elsewhere({ note: 'theirs' });
        await save({ title: 'a' });
        expect(stored()).toEqual({ id: 1, title: 'a', note: 'theirs' });
        await elsewhere({ note: 'theirs again', added: true });
        await save({ title: 'old' });
        expect(stored()).toEqual({ id: 1, title: 'old', note: 'theirs again', added: true });
        expect(fieldsOf(await rig.db.get('items', 1))).toEqual(stored());
      }, options),
    );

    it(
      'so do saves that queue up, behind an ordinary edit too',
      scenario(async (rig) => {
        const { elsewhere, save, stored } = await openForm(rig);
        await elsewhere({ note: 'theirs' });
        await rig.edit(1, { title: 'fresh' });
        for (const title of ['a', 'b']) await save({ title }, { isPushed: false });
        await rig.sync.syncNow();
        expect(stored()).toEqual({ id: 1, title: 'b', note: 'theirs' });
      }, options),
    );

    it(
      'a change that arrived in a conflict counts as pulled, also for a form opened on the pending edit',
      scenario(async (rig) => {
        const { elsewhere, stored } = await openForm(rig);
        await elsewhere({ note: 'theirs' }, { isPulled: false });
        await rig.edit(1, { title: 'a' });
        const form = await rig.db.get('items', 1);
        await rig.sync.syncNow();
        await rig.db.put('items', { ...form, title: 'b' });
        await rig.sync.syncNow();
        expect(stored()).toEqual({ id: 1, title: 'b', note: 'theirs' });
      }, options),
    );
  });
}

it(
  'a form can overwrite a field that changed elsewhere, and then put its first value back',
  scenario(
    async (rig) => {
      const { elsewhere, save, stored } = await openForm(rig);
      await elsewhere({ title: 'theirs' });
      await save({ title: 'mine' });
      await save({ title: 'old' });
      expect(stored().title).toBe('old');
    },
    { conflict: 'merge' },
  ),
);

it(
  'a form unticks its own item of a list without unticking that of another device',
  scenario(
    async (rig) => {
      const checks = (a, b) => [
        { id: 'a', done: a },
        { id: 'b', done: b },
      ];
      const { elsewhere, save, stored } = await openForm(rig, { checks: checks(false, false) });
      await elsewhere({ checks: checks(true, false) });
      await save({ checks: checks(false, true) });
      expect(stored().checks).toEqual(checks(true, true));
      await save({ checks: checks(false, false) });
      expect(stored().checks).toEqual(checks(true, false));
    },
    { conflict: 'deep-merge' },
  ),
);

it(
  'a form that begins a list, as another device has too, never empties it',
  scenario(
    async (rig) => {
      const { elsewhere, save, stored } = await openForm(rig);
      await elsewhere({ tags: ['theirs'] });
      for (const tags of [['a'], ['a', 'b']]) await save({ tags });
      expect(stored().tags).toEqual(['a', 'b', 'theirs']);
    },
    { conflict: 'deep-merge' },
  ),
);

it(
  "the row that a form's save leaves does not look outdated itself",
  scenario(
    async (rig) => {
      const { elsewhere, save } = await openForm(rig);
      await elsewhere({ note: 'theirs' });
      await rig.run();
      const { updatedAt } = await rig.db.get('items', 1);
      await save({ title: 'mine' }, { isPushed: false });
      await rig.run();
      expect(await rig.db.get('items', 1)).toMatchObject({ title: 'mine', note: 'theirs', updatedAt });
    },
    { conflict: 'merge' },
  ),
);

it(
  'server-wins rejects an outdated form without a request, and a retry brings only what the user changed',
  scenario(
    async (rig) => {
      const { elsewhere, save, stored } = await openForm(rig, { title: 'old', nested: { a: 0, b: 0 } });
      await elsewhere({ nested: { a: 1, b: 0 } });
      await save({ nested: { a: 0, b: 1 } });
      const [change] = await rig.rejected();
      expect(change).toMatchObject({
        cause: { reason: 'conflict' },
        base: { nested: { a: 0 } },
        remote: { nested: { a: 1 } },
      });
      expect([rig.backend.pushes(), await rig.db.get('items', 1)]).toEqual([[], rig.backend.get(1)]);
      await rig.sync.retryRejected(change.id);
      await rig.sync.syncNow();
      expect(stored().nested).toEqual({ a: 1, b: 1 });
    },
    { conflict: 'server-wins' },
  ),
);

it(
  'last-write-wins lets an outdated form replace the document, and tells of the conflict',
  scenario(async (rig) => {
    const { elsewhere, save, stored } = await openForm(rig);
    await elsewhere({ note: 'theirs' });
    await save({ title: 'mine' });
    expect(stored()).toEqual({ id: 1, title: 'mine', note: 'old' });
    expect(rig.events).toContainEqual({ type: 'conflict', storeName: 'items', key: 1 });
  }),
);

it(
  "a conflict function gets the form's own base",
  scenario(async (rig) => {
    const { elsewhere, save } = await openForm(rig);
    await elsewhere({ note: 'theirs' });
    await save({ title: 'mine' }, { isPushed: false });
    const conflict = jest.fn();
    await (await rig.newTab({ conflict })).sync.syncNow();
    expect(conflict.mock.calls).toMatchObject([
      [
        {
          storeName: 'items',
          key: 1,
          base: { note: 'old' },
          local: { title: 'mine' },
          remote: { note: 'theirs' },
        },
      ],
    ]);
  }),
);

it(
  'saving does not bring back what was deleted elsewhere, but a new document may take its key',
  scenario(async (rig) => {
    const { elsewhere, save } = await openForm(rig);
    await elsewhere({ version: -1 });
    await save({ title: 'mine' });
    expect([await reasons(rig), rig.backend.pushes(), await rig.db.count('items')]).toEqual([
      ['deleted'],
      [],
      0,
    ]);
    await rig.db.put('items', { id: 1, title: 'new' });
    await rig.sync.syncNow();
    expect(rig.backend.get(1)).toMatchObject({ title: 'new', version: 1 });
  }),
);

it(
  "one's own saves, an object without version, and the undo of one's own delete are no conflict",
  scenario(
    async (rig) => {
      const { elsewhere, save, stored } = await openForm(rig);
      for (const title of ['a', 'b']) await save({ title });
      await elsewhere({ note: 'theirs' });
      await rig.db.put('items', { id: 1, title: 'replaced' });
      await rig.sync.syncNow();
      expect(stored()).toEqual({ id: 1, title: 'replaced' });
      await rig.db.delete('items', 1);
      await rig.sync.syncNow();
      await save({ title: 'back' });
      expect([stored().title, await reasons(rig)]).toEqual(['back', []]);
    },
    { conflict: 'server-wins' },
  ),
);

it(
  'a first pull keeps nothing, and what is kept shrinks after a day, when the base becomes unknown',
  scenario(
    async (rig) => {
      const histories = () =>
        rig.db.getAll('_local_offsets', IDBKeyRange.bound(['history'], ['history', []]));
      const { elsewhere, save, stored } = await openForm(rig);
      expect(await histories()).toEqual([]);
      await elsewhere({ note: 'theirs' });
      async function leadAfter(ms) {
        const { sync } = await rig.newTab({
          scheduler: { ...rig.time.scheduler, now: () => rig.time.now() + ms },
        });
        sync.start();
        await rig.sleep(31_000);
        sync.stop();
      }
      await leadAfter(DAY);
      expect(JSON.stringify(await histories())).toContain('theirs');
      await leadAfter(2 * DAY);
      expect(JSON.stringify(await histories())).not.toContain('theirs');
      await save({ title: 'mine' });
      expect([await reasons(rig), stored().note]).toEqual([['no-base'], 'theirs']);
    },
    { conflict: 'merge' },
  ),
);
