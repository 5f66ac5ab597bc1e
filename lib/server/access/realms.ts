import { Refusal } from '../../protocol/refusal.js';
import { fieldOf, isFields } from '../../protocol/values.js';
import { TOMBSTONE } from '../../protocol/wire.js';
import { isName } from '../names.js';

/** A realm as the database holds it: its name as JSON, or one of the two constants below. */
export type Realm = string;

/** That of a document without the field `realm`, which everyone in its scope sees. */
const NO_REALM: Realm = '';

/** That of a document whose `realm` is no name, such as `null` or `7`. No caller with realms sees it. */
export const UNNAMED_REALM: Realm = 'null';

/** The realms whose documents a request sees, or `undefined` for all. */
export type View = ReadonlySet<Realm> | undefined;

export function realmOf(value: unknown): Realm {
  const name = isFields(value) ? fieldOf(value, 'realm') : undefined;
  if (name === undefined) return NO_REALM;
  return isName(name) ? JSON.stringify(name) : UNNAMED_REALM;
}

export const viewOf = (names: readonly string[]): View =>
  new Set([NO_REALM, ...names.map((name) => JSON.stringify(name)).sort()]);

export const sees = (view: View, realm: Realm): boolean => !view || view.has(realm);

/** Whether a row holds a document, and not a tombstone, that the view shows. */
export const isVisible = <Row extends { version: number; realm: Realm }>(
  row: Row | undefined,
  view: View,
): row is Row => row !== undefined && row.version !== TOMBSTONE && sees(view, row.realm);

/** The part of a view that a request asks for, if it names any realms. Those outside the view add nothing. */
export function narrow(view: View, names: string[]): View {
  if (!names.length) return view;
  return viewOf(names.filter((name) => isName(name) && sees(view, JSON.stringify(name))));
}

/** Text that is equal exactly when two views are. */
export const viewId = (view: View): string => (view ? [...view].join() : '*');

/** It does not say which of its two causes holds. */
export const outsideRealms = (): Refusal =>
  new Refusal(403, 'realm_forbidden', 'The document\'s "realm" is not one of yours, or its key is not free.');
