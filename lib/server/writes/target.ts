import { keyText } from '../../protocol/keys.js';
import type { WireChange } from '../../protocol/wire.js';
import type { DocumentId } from '../storage/storage.js';

/** The document that a change is about. */
export type Target = Pick<WireChange, 'store' | 'key'>;

/** The same as the storage names it. */
export const documentOf = ({ store, key }: Target): DocumentId => ({ store, id: keyText(key) });

/** A document's name in a `Map` of one scope. */
export const nameOf = ({ store, id }: DocumentId): string => JSON.stringify([store, id]);
