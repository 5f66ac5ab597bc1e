import type { IDBPDatabase } from 'idb';
import type { Callbacks } from '../options/callbacks.js';
import type { Settings } from '../options/settings.js';
import type { Messages } from './messages.js';

/** One manager, as the election and the status see it. */
export interface Participant {
  db: IDBPDatabase;
  settings: Settings;
  messages: Messages;
  callbacks: Callbacks;
}
