import type { Work } from '../../db/transact.js';
import type { Write } from './leadership.js';

interface Job {
  storeNames: string[];
  work: Work<unknown>;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/**
 * A `write` that lets the jobs which arrive during one transaction share the next, since a commit costs far more
 * than a request. Jobs of one group run interleaved, so no two may be about one document.
 */
export function groupCommit(write: Write): Write {
  let waiting: Job[] = [];
  let busy = false;

  async function run(jobs: Job[]): Promise<void> {
    try {
      const storeNames = new Set(jobs.flatMap((job) => job.storeNames));
      const results = await write([...storeNames], (tx) => Promise.all(jobs.map((job) => job.work(tx))));
      jobs.forEach((job, i) => job.resolve(results[i]));
    } catch (error) {
      // One document's trouble (a computed store that throws on it) must not fail the others.
      if (jobs.length > 1) await Promise.all(jobs.map((job) => run([job])));
      else jobs[0].reject(error);
    }
  }

  async function drain(): Promise<void> {
    busy = true;
    // Lets the jobs of the same burst join.
    await Promise.resolve();
    while (waiting.length) {
      const jobs = waiting;
      waiting = [];
      await run(jobs);
    }
    busy = false;
  }

  return <T>(storeNames: string[], work: Work<T>) =>
    new Promise<T>((resolve, reject) => {
      waiting.push({ storeNames, work, resolve, reject });
      if (!busy) void drain();
    });
}
