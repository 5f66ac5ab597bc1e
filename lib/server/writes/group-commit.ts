import { setImmediate as nextTurn } from 'node:timers/promises';
import { Subject } from 'rxjs';
import { concatMapByKey } from '../../ordering/index.js';
import type { ServerTx } from '../options.js';
import type { Outcome } from './plan.js';

/** A group that has reached either size takes no more requests, so that no commit holds its lock for long. */
const GROUP_WRITES = 1000;
const GROUP_BYTES = 8 * 1024 * 1024;

export type CommitTxes = (scope: string, txes: ServerTx[]) => Promise<Outcome[]>;

interface Group {
  scope: string;
  txes: ServerTx[];
  bytes: number;
  outcomes: Promise<Outcome[]>;
  start(): Promise<unknown>;
}

/** One commit per scope runs at a time. The requests that arrive meanwhile share the next one, and its flush to disk. */
export function groupCommits(
  commit: CommitTxes,
): (scope: string, txes: readonly ServerTx[], bytes: number) => Promise<Outcome[]> {
  const gathering = new Map<string, Group>();
  const groups$ = new Subject<Group>();
  groups$
    .pipe(
      concatMapByKey(
        (group) => group.scope,
        (group) => group.start(),
      ),
    )
    .subscribe();

  function openGroup(scope: string): Group {
    let takeTurn: () => void;
    const outcomes = new Promise<void>((resolve) => (takeTurn = resolve)).then(async () => {
      await nextTurn();
      if (gathering.get(scope) === group) gathering.delete(scope);
      return commit(scope, group.txes);
    });
    const start = (): Promise<unknown> => {
      takeTurn();
      return Promise.allSettled([outcomes]);
    };
    const group: Group = { scope, txes: [], bytes: 0, outcomes, start };
    gathering.set(scope, group);
    groups$.next(group);
    return group;
  }

  return async (scope, txes, bytes) => {
    let group = gathering.get(scope);
    if (!group || group.txes.length >= GROUP_WRITES || group.bytes >= GROUP_BYTES) group = openGroup(scope);
    const from = group.txes.length;
    for (const tx of txes) group.txes.push(tx);
    group.bytes += bytes;
    return (await group.outcomes).slice(from, from + txes.length);
  };
}
