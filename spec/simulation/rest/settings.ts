import { isDeepStrictEqual } from 'node:util';
import type { RestOptions } from '../../../lib/backend/rest/index.js';
import type { Conflict, SyncOptions } from '../../../lib/index.js';
import { REFERENCES, type Traits } from './api.js';
import type { World } from './network.js';

export const NAMES = ['a', 'b', 'c'];
export const PASS_EVERY = 3;

/** What an app might write in place of `'merge'`. */
function merging({ base, local, remote }: Conflict) {
  if (!base) return local;
  const merged = { ...remote };
  for (const name of Object.keys({ ...base, ...local })) {
    if (!(name in local)) delete merged[name];
    else if (!isDeepStrictEqual(local[name], base[name])) merged[name] = local[name];
  }
  return merged;
}

/** Consecutive seeds go through every policy with every lock. The rest is left to chance. */
export function settingsFor(seed: number, { chance, pick }: World['random']) {
  const traits: Traits = {
    lock: (['none', 'field', 'etag'] as const)[seed % 3],
    firstId: pick([0, 1]),
    textIds: chance(0.2),
    reusesIds: chance(0.15),
    foreignKeys: chance(0.5),
    pageSize: pick([3, 8, 1000]),
    bodiless: chance(0.2),
    partial: chance(0.25),
    recasts: chance(0.3),
    summaries: chance(0.15),
    expiry: pick([401, 403, 419, 'guest'] as const),
    rateLimit: pick([5, 15, Infinity, Infinity]),
  };
  const rest: RestOptions = {
    references: REFERENCES,
    update: chance(0.25) ? 'PUT' : 'PATCH',
    lockField: traits.lock === 'field' ? 'lock' : undefined,
    ifMatch: traits.lock === 'etag',
    list: traits.summaries ? 'summaries' : undefined,
    marker: chance(0.25) ? 'marker' : undefined,
    changedSince: chance(0.3) ? { param: 'since', field: 'changed', passEvery: PASS_EVERY } : undefined,
  };
  const merge = pick(['merge', 'deep-merge'] as const);
  const options: SyncOptions = {
    conflict: (['last-write-wins', 'server-wins', merge, merging] as const)[seed % 4],
    coalesce: chance(0.4),
    concurrency: pick([1, 2, 6]),
    fetchInterval: 1500,
    requestTimeout: 2000,
    retry: { min: 100, max: 1500 },
  };
  const app = {
    keyStyle: pick(['text', 'negative', 'small'] as const),
    usesService: chance(0.25),
    watches: chance(0.2) ? ['tasks'] : [],
    hasForms: chance(0.5),
    upgrades: chance(0.35),
    /** Its upgrade is one to declared stores, with a migration. */
    migrates: seed % 5 < 2,
    /** Notes are `alike` on all devices or only on each. With `filtered`, `params` select a device's own. */
    notes: pick(['alike', 'alike', 'own', 'own', 'filtered'] as const),
  };
  return { traits, rest, options, app };
}

export type Settings = ReturnType<typeof settingsFor>;
