import {
  defaultIfEmpty,
  defer,
  distinctUntilChanged,
  endWith,
  filter,
  ignoreElements,
  map,
  merge,
  share,
  takeUntil,
  takeWhile,
  tap,
  type Observable,
  type ObservableInput,
  type OperatorFunction,
} from 'rxjs';
import { reread } from '../db/reread.js';
import { Pairs, type KeyOf, type Pair, type RelatedChange } from './pairs.js';
import { sameItems } from './same-items.js';
import type { Row } from './read-store.js';

/** Where a join finds the documents that its rows refer to. */
export interface RelatedStore {
  /** The join ends when this does. */
  changes$: Observable<RelatedChange>;
  /** Gives a row for each key. Called before each emission, so often without keys. */
  read(keys: IDBValidKey[]): ObservableInput<Row[]>;
}

/** Pairs each row with the document that it refers to. It never emits a pair whose document has not been read. */
export function join<T>(
  keyOf: KeyOf<T>,
  related: RelatedStore,
): OperatorFunction<readonly T[], readonly Pair<T, unknown>[]> {
  return (rows$) =>
    defer(() => {
      const pairs = new Pairs(keyOf);
      const changes$ = related.changes$.pipe(share({ resetOnComplete: false }));
      const closed$ = changes$.pipe(ignoreElements(), endWith('closed'));

      const relatedChanged$ = changes$.pipe(
        map((change) => pairs.apply(change)),
        filter(Boolean),
      );
      const rowsChanged$ = rows$.pipe(
        tap((rows) => pairs.setRows(rows)),
        defaultIfEmpty('nothing to join'),
      );
      const read$ = defer(() => related.read(pairs.takeStaleKeys())).pipe(tap((rows) => pairs.refresh(rows)));

      return merge(relatedChanged$, rowsChanged$).pipe(
        takeWhile((trigger) => trigger !== 'nothing to join'),
        reread(() => read$),
        map(() => pairs.list()),
        filter((list) => list !== undefined),
        distinctUntilChanged(sameItems),
        takeUntil(closed$),
      );
    });
}
