// Opens a database whose stores are declared.
import type { IDBPDatabase } from 'idb';
import { abortWith } from '../../db/abort.js';
import { connectionOf } from '../../db/connection.js';
import { openDB, unwrap, type OpenDBOptions } from '../../db/open.js';
import { guardOf } from '../../db/schema/guard.js';
import { checkShapes } from '../../db/schema/shapes.js';
import { upgradeTo, type Target } from '../../db/schema/upgrade.js';
import type { SyncOptions } from '../../sync/options/options.js';
import type { Declarations } from './declarations.js';

/** If the upgrade fails, the database stays as it was. */
export async function openDeclared(
  name: string,
  version: number | undefined,
  callbacks: OpenDBOptions,
  target: Target & { shapes: Declarations },
): Promise<IDBPDatabase> {
  const { shapes: declarations, stampField } = target;
  let upgrade: IDBTransaction | undefined;
  const db = await openDB(name, version, {
    ...callbacks,
    localStores: [...declarations].filter(([, { local }]) => local).map(([storeName]) => storeName),
    upgrade(_db, oldVersion, _newVersion, tx) {
      upgrade = unwrap(tx);
      upgradeTo(target, tx, oldVersion).catch((error: unknown) => abortWith(unwrap(tx), error));
    },
  }).catch((error: unknown) => {
    // The open only says that the upgrade was aborted. That says why.
    throw upgrade?.error ?? error;
  });
  try {
    checkShapes(db, declarations);
  } catch (error) {
    db.close();
    throw error;
  }
  for (const [storeName, declared] of declarations)
    connectionOf(db).guards.set(storeName, guardOf(storeName, declared, stampField));
  return db;
}

/** The option `stores` of sync. A store that is no longer declared still has its changes pushed. */
export const syncOptionsOf = (db: IDBPDatabase, declarations: Declarations): SyncOptions['stores'] =>
  Object.fromEntries(
    Array.from(db.objectStoreNames, (name) => [name, declarations.get(name)?.syncOptions ?? { pull: false }]),
  );
