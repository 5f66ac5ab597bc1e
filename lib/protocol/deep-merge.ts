import { isAttachment } from './attachment.js';
import type { Merge } from './merge.js';
import { fieldOf, isEqual, isFields } from './values.js';
import type { Fields } from './wire.js';

/** The three sides of a merge. `base` is what both others started from. */
export interface Sides<T = unknown> {
  base: T | undefined;
  local: T;
  remote: T;
}

/** The result of `deepMerge`. */
export interface Merged<T> {
  value: T;
  /** The paths that both sides changed differently, such as `checks.a.done`. A list's item is named by its `id`. */
  clashes: string[];
}

type ItemId = string | number;
/** A list's items by what identifies them, in order. */
type Items = Map<ItemId, unknown>;
type Path = ItemId[];
/** Gives the value for a place that both sides have changed differently. */
type OnClash = (sides: Sides, path: Path) => unknown;

function idOf(item: unknown): ItemId | undefined {
  if (typeof item === 'string') return item;
  // Not by an `id` that its upload added, which the other side may lack.
  if (isAttachment(item)) return item.$attachment;
  const id = isFields(item) ? item.id : undefined;
  return typeof id === 'string' || typeof id === 'number' ? id : undefined;
}

/** The items of a list of objects with distinct ids, or of distinct strings. Any other value has none. */
function itemsOf(list: unknown): Items | undefined {
  if (!Array.isArray(list)) return undefined;
  const items: Items = new Map();
  for (const item of list) {
    const id = idOf(item);
    if (id === undefined || items.has(id) || typeof item !== typeof list[0]) return undefined;
    items.set(id, item);
  }
  return items;
}

function isReordered(base: Items, edited: Items): boolean {
  const common = (items: Items, other: Items): ItemId[] => [...items.keys()].filter((id) => other.has(id));
  return !isEqual(common(base, edited), common(edited, base));
}

/** The ids of `leading` in their order, with each other id of `following` behind the one that it follows there. */
function interleave(leading: Items, following: Items): ItemId[] {
  const behind = new Map<ItemId | undefined, ItemId[]>([[undefined, []]]);
  let anchor: ItemId | undefined;
  for (const id of following.keys()) {
    if (leading.has(id)) {
      anchor = id;
      behind.set(anchor, []);
    } else {
      behind.get(anchor)!.push(id);
    }
  }
  return [...behind.get(undefined)!, ...[...leading.keys()].flatMap((id) => [id, ...(behind.get(id) ?? [])])];
}

function mergeItems(
  { base = new Map(), local, remote }: Sides<Items>,
  path: Path,
  onClash: OnClash,
): unknown[] {
  const ids = isReordered(base, local) ? interleave(local, remote) : interleave(remote, local);
  return ids
    .map((id) =>
      mergeValues(
        { base: base.get(id), local: local.get(id), remote: remote.get(id) },
        [...path, id],
        onClash,
      ),
    )
    .filter((item) => item !== undefined);
}

function mergeObjects({ base = {}, local, remote }: Sides<Fields>, path: Path, onClash: OnClash): Fields {
  const entries = Object.keys({ ...remote, ...local }).map((name): [string, unknown] => {
    const sides = { base: fieldOf(base, name), local: fieldOf(local, name), remote: fieldOf(remote, name) };
    return [name, mergeValues(sides, [...path, name], onClash)];
  });
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

/** The fields of references to two files must not mix, or one's id would get the other's size. */
const isSameFileOrNone = (a: Fields, b: Fields): boolean => a.$attachment === b.$attachment;

/** `undefined` stands for a field or an item that is not there. */
function mergeValues({ base, local, remote }: Sides, path: Path, onClash: OnClash): unknown {
  if (isEqual(base, local)) return remote;
  if (isEqual(base, remote) || isEqual(local, remote)) return local;

  if (isFields(local) && isFields(remote) && isSameFileOrNone(local, remote)) {
    const isComparable = isFields(base) && isSameFileOrNone(base, local);
    return mergeObjects({ base: isComparable ? base : undefined, local, remote }, path, onClash);
  }
  const [baseItems, localItems, remoteItems] = [Array.isArray(base) ? base : [], local, remote].map(itemsOf);
  if (baseItems && localItems && remoteItems) {
    return mergeItems({ base: baseItems, local: localItems, remote: remoteItems }, path, onClash);
  }
  return onClash({ base, local, remote }, path);
}

/**
 * Merges two edits of a document: objects at any depth, arrays of objects by their `id` and of attachments by their
 * file, and arrays of distinct strings as sets. Any other value is one whole, and where both sides changed it, the
 * local one wins.
 *
 * @example
 * conflict: (sides) => {
 *   const { value, clashes } = deepMerge(sides);
 *   return clashes.length ? undefined : value;
 * }
 */
export function deepMerge<T>(sides: Sides<T>): Merged<T> {
  const paths: Path[] = [];
  const value = mergeValues(sides, [], ({ local }, path) => {
    paths.push(path);
    return local;
  }) as T;
  // Both sides always raise the document's `version`, which sync sets anyway.
  return { value, clashes: paths.map((path) => path.join('.')).filter((path) => path !== 'version') };
}

export const mergeDeeply: Merge = (base, local, remote) =>
  isFields(base) && isFields(local) && isFields(remote) ? deepMerge({ base, local, remote }).value : local;

/**
 * A document without the change that turned `before` into `after`. What has been written over that change since
 * stays, but for an object or a list that it added: who has not seen that must not be taken to have emptied it.
 */
export const undo = (document: Fields, { before, after }: { before: Fields; after: Fields }): Fields =>
  mergeValues({ base: after, local: document, remote: before }, [], ({ local, remote }) => {
    const isContainer = isFields(local) || itemsOf(local) !== undefined;
    return isContainer && remote == null ? remote : local;
  }) as Fields;
