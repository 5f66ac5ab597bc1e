// Checks what an app has declared, before anything is opened, and gives it in the forms that the other parts take.
import type { Rules } from '../../db/schema/guard.js';
import type { IndexShape, StoreShape } from '../../db/schema/shapes.js';
import type { Migrations } from '../../db/schema/upgrade.js';
import type { Search } from '../../live/search/search.js';
import type { KeyPath } from '../../protocol/keys.js';
import { randomUuid } from '../../protocol/random-id.js';
import { isFields } from '../../protocol/values.js';
import { check, checkFunctions } from '../../sync/options/check.js';
import type { StoreOptions } from '../../sync/options/options.js';
import { storeSettings } from '../../sync/options/store-settings.js';
import type { IndexOption, Store, StoreDeclaration, Stores } from './store.js';

export interface Declared extends StoreShape, Rules {
  local: boolean;
  search?: Search;
  syncOptions: StoreOptions;
}

export type Declarations = Map<string, Declared>;

/** It does not compile without an option of `StoreOptions`. */
const SYNC_OPTIONS = {
  references: true,
  dates: true,
  days: true,
  encode: true,
  decode: true,
  conflict: true,
  deletes: true,
  fetchInterval: true,
  params: true,
  pull: true,
} satisfies Record<keyof StoreOptions, true>;
const OWN_OPTIONS = ['key', 'newKey', 'indexes', 'schema', 'search', 'local', 'readOnly'];

/** IndexedDB takes only identifiers as the steps of a key path. */
const KEY_PATH = /^[$_\p{ID_Start}][$\p{ID_Continue}]*(\.[$_\p{ID_Start}][$\p{ID_Continue}]*)*$/u;

function keyPathOf(name: string, given: unknown): KeyPath {
  const paths = [given].flat();
  check(
    name,
    given,
    paths.length > 0 && paths.every((path) => typeof path === 'string' && KEY_PATH.test(path)),
    'a field, a path or a list of those',
  );
  return Array.isArray(given) ? [...given] : (given as string);
}

function checkNames(name: string, options: object, known: string[]): void {
  const unknown = Object.keys(options).find((option) => !known.includes(option));
  if (unknown !== undefined)
    throw new TypeError(`${name}.${unknown} is unknown. There are: ${known.join(', ')}`);
}

function indexOf(name: string, given: IndexOption<unknown>): IndexShape {
  const options = (isFields(given) ? given : { path: given }) as Extract<
    IndexOption<unknown>,
    { path: unknown }
  >;
  checkNames(name, options, ['path', 'unique', 'multiEntry']);
  const keyPath = keyPathOf(name, options.path);
  if (options.multiEntry && Array.isArray(keyPath))
    throw new TypeError(`${name} cannot be multiEntry, as it has several fields`);
  return { name: `${keyPath}`, keyPath, unique: !!options.unique, multiEntry: !!options.multiEntry };
}

export const isStore = (value: unknown): value is Store => isFields(value) && isFields(value.declaration);

/** Throws a `TypeError` that names a wrong option. */
export function declaredOf(storeName: string, declaration: StoreDeclaration): Declared {
  const name = `stores.${storeName}`;
  checkNames(name, declaration, [...OWN_OPTIONS, ...Object.keys(SYNC_OPTIONS)]);
  const {
    key = 'id',
    newKey = randomUuid,
    indexes = [],
    schema,
    search,
    local = false,
    readOnly,
    ...syncOptions
  } = declaration;
  checkFunctions(`${name}.`, { newKey });
  check(`${name}.indexes`, indexes, Array.isArray(indexes), 'a list');
  check(
    `${name}.schema`,
    schema,
    schema === undefined || typeof schema?.['~standard']?.validate === 'function',
    'a Standard Schema',
  );
  check(
    `${name}.search`,
    search,
    search === undefined || typeof search?.finderOf === 'function',
    "what words() from 'synclane/search' gives",
  );
  if (readOnly && (local || syncOptions.pull === false))
    throw new TypeError(`${name} is readOnly and never pulled, so it would stay empty`);
  storeSettings({ stores: { [storeName]: syncOptions as StoreOptions } });
  const shapes = indexes.map((index, i) => indexOf(`${name}.indexes[${i}]`, index));
  const twice = shapes.find((index, i) => shapes.findIndex((other) => other.name === index.name) < i);
  if (twice) throw new TypeError(`${name}.indexes has "${twice.name}" twice`);
  const keyPath = key === null ? null : keyPathOf(`${name}.key`, key);
  return {
    keyPath,
    indexes: shapes,
    newKey,
    schema,
    search,
    local,
    readOnly,
    syncOptions: syncOptions as StoreOptions,
  };
}

export function declarationsOf(stores: Stores): Declarations {
  check('stores', stores, isFields(stores), 'an object with a store() for each name');
  const names = Object.keys(stores);
  return new Map(
    Object.entries(stores).map(([name, store]) => {
      check(`stores.${name}`, store, isStore(store), 'what store() gives');
      for (const [path, target] of Object.entries(store.declaration.references ?? {}))
        check(
          `stores.${name}.references.${path}`,
          target,
          names.includes(target!),
          `one of the stores ${names.join(', ')}`,
        );
      return [name, declaredOf(name, store.declaration)];
    }),
  );
}

export function checkMigrations(migrations: Migrations, declarations: Declarations, version = 1): void {
  check('migrations', migrations, isFields(migrations), 'an object with the steps of each version');
  for (const [number, steps] of Object.entries(migrations)) {
    const isVersion = /^\d+$/.test(number) && +number >= 2 && +number <= version;
    if (!isVersion)
      throw new TypeError(
        `migrations.${number} must be for a version from 2 up to the database's, which is ${version}: raise the version`,
      );
    check(`migrations.${number}`, steps, isFields(steps), 'an object with a function for each store');
    for (const [name, step] of Object.entries(steps)) {
      check(
        `migrations.${number}.${name}`,
        step,
        step === null || typeof step === 'function',
        'a function, or null to delete the store',
      );
      const isDeleted = Object.entries(migrations).some(
        ([later, others]) => +later >= +number && others?.[name] === null,
      );
      if (!declarations.has(name) && !isDeleted)
        throw new TypeError(`migrations.${number}.${name} is for a store that is not declared`);
    }
  }
}

/** The key path of the store that a field refers to, if that is declared. */
export function parentKeyPathOf(
  declarations: Declarations,
  storeName: string,
  field: string,
): KeyPath | undefined {
  const target = declarations.get(storeName)?.syncOptions.references?.[field];
  return (target === undefined ? undefined : declarations.get(target)?.keyPath) ?? undefined;
}
