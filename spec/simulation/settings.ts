import type { Conflict, SyncOptions } from '../../lib/index.js';
import { addingUp } from './counters.js';
import { STORES } from './edits.js';
import type { World } from './network.js';
import { renaming } from './rename.js';

export const FETCH_INTERVAL = 1500;

/** What an app might write in place of `'merge'`. */
export const byField = ({ base = {}, local, remote }: Conflict) => ({
  ...remote,
  ...Object.fromEntries(Object.entries(local).filter(([name, value]) => value !== base[name])),
});

const POLICIES = ['last-write-wins', 'server-wins', 'merge', 'deep-merge', byField] as const;

/** Consecutive seeds go through every policy, with coalescing on and off. The rest is left to chance. */
export function settingsFor(seed: number, { chance, pick }: World['random']) {
  const live = chance(0.4);
  const app = {
    usesService: chance(0.25),
    watches: chance(0.25) ? [pick(['items', 'shared'])] : [],
    /** The field `at` is `when` on the wire. */
    decodes: chance(0.2),
    hasCounters: chance(0.25),
    /** The counters' `updatedAt` is one of their `dates`. */
    hasStampAsDate: !live && chance(0.5),
    /** A document that is fetched by its key, and that nobody changes. */
    hasProfile: chance(0.15),
    fillsQuota: chance(0.25),
  };
  const ofEachStore = { dates: ['at'], ...(app.decodes && renaming([['when', 'at']])) };
  const counters = { conflict: addingUp, dates: app.hasStampAsDate ? ['updatedAt'] : [] };
  const options: SyncOptions = {
    conflict: POLICIES[seed % 5],
    coalesce: seed % 10 >= 5,
    stores: {
      ...Object.fromEntries(STORES.map((store) => [store, ofEachStore])),
      ...(app.hasCounters && { counters }),
    },
    withoutKeyPath: app.hasProfile ? { profile: ['me'] } : {},
    batch: chance(0.3) && { size: pick([2, 250]) },
    idempotencyKeys: chance(0.3),
    live,
    concurrency: pick([1, 2, 6]),
    laneOf: chance(0.3) ? ({ value }) => value?.mark && value.mark % 3 : undefined,
    fetchInterval: FETCH_INTERVAL,
    requestTimeout: 2000,
    retry: { min: 100, max: 1500 },
    // Small pages, so that polls take several.
    buildFetchParams: (_store, offset) =>
      new URLSearchParams({
        size: '2',
        ...(offset && { after: offset.updatedAt, after_id: `${offset.id}` }),
      }),
  };
  return { app, options };
}

export type Settings = ReturnType<typeof settingsFor>;
