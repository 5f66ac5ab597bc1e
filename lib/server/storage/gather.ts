import { setImmediate as nextTurn } from 'node:timers/promises';
import { type Commit, type Effects, STEP_BYTES, type SyncStorage } from './storage.js';

const GROUP_SCOPES = 200;

/** Commits in one database transaction. A promise stands for a commit that has left the group. */
export type CommitGroup = (commits: Commit[]) => Promise<(Effects | Promise<Effects>)[]>;

interface Waiting {
  commit: Commit;
  resolve(effects: Effects | Promise<Effects>): void;
  reject(error: unknown): void;
}

function takeGroup(waiting: Waiting[]): Waiting[] {
  let count = 0;
  let bytes = 0;
  while (count < Math.min(waiting.length, GROUP_SCOPES) && bytes < STEP_BYTES) {
    bytes += waiting[count++].commit.bytes;
  }
  return waiting.splice(0, count);
}

/** The commits of all scopes that arrive while `concurrency` groups are under way share the next, and its flush. */
export function gatherCommits(concurrency: number, commitGroup: CommitGroup): SyncStorage['commit'] {
  const waiting: Waiting[] = [];
  let workers = 0;

  async function run(group: Waiting[]): Promise<void> {
    try {
      const results = await commitGroup(group.map(({ commit }) => commit));
      group.forEach(({ resolve }, index) => resolve(results[index]));
    } catch (error) {
      for (const { reject } of group) reject(error);
    }
  }

  async function work(): Promise<void> {
    workers++;
    while (waiting.length) {
      await nextTurn();
      if (waiting.length) await run(takeGroup(waiting));
    }
    workers--;
  }

  return <T extends Effects>(commit: Commit<T>) =>
    new Promise<Effects>((resolve, reject) => {
      waiting.push({ commit, resolve, reject });
      if (workers < concurrency) void work();
    }) as Promise<T>;
}
