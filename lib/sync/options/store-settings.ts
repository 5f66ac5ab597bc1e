import type { PullRequest } from '../../backend/backend.js';
import { check, checkAtLeast, checkFunctions } from './check.js';
import type { ConflictPolicy, StoreOptions, SyncOptions } from './options.js';

/** One store's options, checked and with their defaults. */
export interface StoreSettings extends Pick<StoreOptions, 'encode' | 'decode' | 'deletes'> {
  dates: readonly string[];
  days: readonly string[];
  conflict: ConflictPolicy;
  fetchInterval: number;
  /** Sorted by name. `undefined` if there are none. */
  params: PullRequest['params'];
  pull: boolean;
}

type General = Pick<StoreSettings, 'conflict' | 'deletes' | 'fetchInterval'>;

const DEFAULTS: General = { conflict: 'last-write-wins', fetchInterval: 30_000 };
const POLICIES: unknown[] = ['last-write-wins', 'server-wins', 'merge', 'deep-merge'];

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

/** `prefix` stands before an option's name in an error. */
function settingsOf(prefix: string, options: StoreOptions, general: General): StoreSettings {
  const { dates = [], days = [], encode, decode, fetchInterval = 0, pull = true } = options;
  const { conflict = general.conflict, deletes = general.deletes } = options;
  for (const [option, paths] of Object.entries({ dates, days })) {
    const arePaths = Array.isArray(paths) && paths.every((path) => typeof path === 'string' && path !== '');
    check(prefix + option, paths, arePaths, 'a list of paths');
  }
  checkFunctions(prefix, { encode, decode });
  const isPolicy = typeof conflict === 'function' || POLICIES.includes(conflict);
  check(`${prefix}conflict`, conflict, isPolicy, `${POLICIES.join(', ')} or a function`);
  check(`${prefix}deletes`, deletes, [undefined, 'win', 'yield'].includes(deletes), 'win or yield');
  checkAtLeast(`${prefix}fetchInterval`, fetchInterval, 0);
  const params = paramsOf(`${prefix}params`, options.params);
  return {
    dates,
    days,
    encode,
    decode,
    conflict,
    deletes,
    fetchInterval: fetchInterval || general.fetchInterval,
    params,
    pull,
  };
}

/** Checks the general options and those in `stores`, and gives a function that finds any store's settings. */
export function storeSettings({
  stores = {},
  conflict,
  deletes,
  fetchInterval,
}: SyncOptions): (storeName: string) => StoreSettings {
  // As in synceddb, and unlike polling without a pause, an interval of 0 means the default.
  const general = settingsOf('', { conflict, deletes, fetchInterval }, DEFAULTS);
  const byStore = new Map(
    Object.entries(stores).map(([name, options]) => [
      name,
      settingsOf(`stores.${name}.`, options ?? {}, general),
    ]),
  );
  return (storeName) => byStore.get(storeName) ?? general;
}
