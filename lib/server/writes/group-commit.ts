import { setImmediate as nextTurn } from 'node:timers/promises';
import { KeyedLock } from '../../ordering/index.js';
import { STEP_BYTES } from '../storage/storage.js';
import type { Job } from './plan.js';

/** A group of this many writes, or of `STEP_BYTES`, takes no more requests, so that no commit holds its lock for long. */
const GROUP_WRITES = 1000;

export type CommitJobs<T extends Job> = (scope: string, jobs: T[]) => Promise<void>;

interface Group<T> {
  jobs: T[];
  bytes: number;
  committed: Promise<void>;
}

/** One commit per scope runs at a time. The requests that arrive meanwhile share the next one, and its flush to disk. */
export function groupCommits<T extends Job>(commit: CommitJobs<T>): CommitJobs<T> {
  const gathering = new Map<string, Group<T>>();
  const scopes = new KeyedLock<string>();

  function openGroup(scope: string): Group<T> {
    const committed = scopes.run(scope, async () => {
      await nextTurn();
      if (gathering.get(scope) === group) gathering.delete(scope);
      await commit(scope, group.jobs);
    });
    const group: Group<T> = { jobs: [], bytes: 0, committed };
    gathering.set(scope, group);
    return group;
  }

  return (scope, jobs) => {
    let group = gathering.get(scope);
    if (!group || group.jobs.length >= GROUP_WRITES || group.bytes >= STEP_BYTES) group = openGroup(scope);
    for (const job of jobs) {
      group.jobs.push(job);
      group.bytes += job.sent.length;
    }
    return group.committed;
  };
}
