import type { PullRequest } from '../../backend/backend.js';
import { mergeDeeply } from '../../protocol/deep-merge.js';
import { mergeFields, type Merge } from '../../protocol/merge.js';
import { check, checkAtLeast, checkPolicy } from './check.js';
import type { ConflictPolicy, StoreOptions, SyncOptions } from './options.js';

/** One store's options, checked and with their defaults. */
export interface StoreSettings extends Pick<StoreOptions, 'encode' | 'decode'> {
  dates: readonly string[];
  conflict: ConflictPolicy;
  /** How the policy merges, and so how a queued edit is carried over to the result of the one before it. */
  merge: Merge;
  fetchInterval: number;
  /** Sorted by name. `undefined` if there are none. */
  params: PullRequest['params'];
  pull: boolean;
}

type General = Pick<StoreSettings, 'conflict' | 'fetchInterval'>;

function paramsOf(name: string, params: StoreOptions['params'] = {}): StoreSettings['params'] {
  const names = Object.keys(params).filter((param) => params[param] !== undefined);
  const entries = names.sort().map((param): [string, string | string[]] => {
    const value = params[param];
    const isValid = [value].flat().every((each) => ['string', 'number', 'boolean'].includes(typeof each));
    check(`${name}.${param}`, value, isValid, 'a string, a number, a boolean, or a list of those');
    return [param, Array.isArray(value) ? value.map(String) : `${value}`];
  });
  return entries.length ? Object.fromEntries(entries) : undefined;
}

function settingsOf(name: string, options: StoreOptions, general: General, hasFeed: boolean): StoreSettings {
  const { dates = [], encode, decode, conflict = general.conflict, fetchInterval = 0, pull = true } = options;
  const arePaths = Array.isArray(dates) && dates.every((path) => typeof path === 'string' && path !== '');
  check(`${name}.dates`, dates, arePaths, 'a list of paths');
  check(
    `${name}.dates`,
    dates,
    !hasFeed || !dates.includes('updatedAt'),
    'without updatedAt, which the live feed needs exact',
  );
  for (const [option, value] of Object.entries({ encode, decode })) {
    check(`${name}.${option}`, value, value === undefined || typeof value === 'function', 'a function');
  }
  checkPolicy(`${name}.conflict`, conflict);
  checkAtLeast(`${name}.fetchInterval`, fetchInterval, 0);
  return {
    dates,
    encode,
    decode,
    conflict,
    merge: conflict === 'deep-merge' ? mergeDeeply : mergeFields,
    fetchInterval: fetchInterval || general.fetchInterval,
    params: paramsOf(`${name}.params`, options.params),
    pull,
  };
}

/** Checks the option `stores`, and gives a function that finds any store's settings. */
export function storeSettings(
  { stores = {}, live = false }: SyncOptions,
  general: General,
): (storeName: string) => StoreSettings {
  const byStore = new Map(
    Object.entries(stores).map(([name, options]) => [
      name,
      settingsOf(`stores.${name}`, options ?? {}, general, live),
    ]),
  );
  const others = settingsOf('stores', {}, general, live);
  return (storeName) => byStore.get(storeName) ?? others;
}
