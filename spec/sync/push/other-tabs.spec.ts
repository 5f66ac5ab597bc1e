// For a form, another connection's write is a change from elsewhere.
import { firstValueFrom } from 'rxjs';
import { deepMerge } from '../../../lib/index.js';
import { scenario, type Rig } from '../../support/sync-rig.js';

const fieldsOf = ({ title, note }) => ({ title, note });

async function openBoth({ db, pulled, newTab }: Rig) {
  await pulled({ id: 1, title: 'old', note: 'old' });
  const form = await db.get('items', 1);
  return { form, other: (await newTab()).db };
}

describe.each([{}, { coalesce: true }])('with %j', (options) => {
  it.each(['pushed', 'still pending'])("a form keeps another tab's save that is %s", (state) =>
    scenario(
      async (rig) => {
        const { form, other } = await openBoth(rig);
        await other.put('items', { ...form, note: 'new' });
        if (state === 'pushed') await rig.sync.syncNow();
        for (const title of ['a', 'b']) await rig.db.put('items', { ...form, title });
        await rig.sync.syncNow();
        expect(fieldsOf(rig.backend.get(1))).toEqual({ title: 'b', note: 'new' });
        expect(await rig.db.get('items', 1)).toMatchObject({ title: 'b', note: 'new' });
      },
      { conflict: 'merge', ...options },
    )(),
  );
});

it(
  'a form that was opened on that save has no conflict with it',
  scenario(
    async (rig) => {
      const { form, other } = await openBoth(rig);
      await other.put('items', { ...form, note: 'new' });
      const later = await rig.db.get('items', 1);
      await rig.sync.syncNow();
      for (const note of ['a', 'b']) await rig.db.put('items', { ...later, note });
      await rig.sync.syncNow();
      expect([rig.backend.get(1).note, await rig.rejected()]).toEqual(['b', []]);
    },
    { conflict: 'server-wins' },
  ),
);

it.each([
  ['edited', 'conflict', (db, form) => db.put('items', { ...form, note: 'new' })],
  ['deleted', 'deleted', (db) => db.delete('items', 1)],
])('a form gives way to the tab that has %s its document', (_, reason, write) =>
  scenario(
    async (rig) => {
      const { form, other } = await openBoth(rig);
      await write(other, form);
      await rig.db.put('items', { ...form, title: 'mine' });
      await rig.sync.syncNow();
      expect(await firstValueFrom(rig.sync.rejected$)).toMatchObject([
        { value: { title: 'mine' }, cause: { reason } },
      ]);
      expect(rig.backend.pushes()).toHaveLength(1);
    },
    { conflict: 'server-wins' },
  )(),
);

it(
  'a form keeps two saves of a tab whose own form was older than it',
  scenario(
    async (rig) => {
      const { form: oldest, other } = await openBoth(rig);
      for (const extra of [1, 2]) await rig.pulled({ id: 1, title: 'old', note: 'old', extra });
      const form = await rig.db.get('items', 1);
      for (const note of ['new', 'newer']) await other.put('items', { ...oldest, note });
      await rig.db.put('items', { ...form, title: 'mine' });
      await rig.sync.syncNow();
      expect(rig.backend.get(1)).toMatchObject({ title: 'mine', note: 'newer', extra: 2 });
    },
    { conflict: 'merge' },
  ),
);

it(
  "a form keeps another tab's save that is queued for the same conflict function",
  scenario(
    async (rig) => {
      const { form, other } = await openBoth(rig);
      await other.put('items', { ...form, note: 'new' });
      await rig.db.put('items', { ...(await rig.db.get('items', 1)), title: 'a' });
      await rig.db.put('items', { ...form, title: 'b' });
      rig.backend.write('items', { id: 1, title: 'old', note: 'old', extra: 1 });
      await rig.sync.syncNow();
      expect(rig.backend.get(1)).toMatchObject({ title: 'b', note: 'new', extra: 1 });
    },
    { conflict: (sides) => deepMerge(sides).value },
  ),
);
