import type { Pool, PoolClient, QueryResult } from 'pg';
import type { CommitGroup } from '../gather.js';
import type { Commit, Effects, Snapshot } from '../storage.js';
import { BEGIN, NOW, toHex, withClient } from './connection.js';
import { readWanted } from './reads.js';
import { sealOf, write } from './writes.js';

type Lock = Pick<Snapshot, 'clock' | 'now' | 'unbroken'>;

/** The plan of a prepared statement may date from when its table was empty. */
const BEGIN_COMMIT = `${BEGIN}; SET LOCAL enable_seqscan = off; SET LOCAL jit = off`;

/** Statements can share a round trip only without parameters, so scopes go in as hex. */
const literal = (scope: string): string => `decode('${toHex(scope)}', 'hex')`;

const lockRows = (scopes: string[]): string => `
  SELECT scope, clock, ${NOW} AS now, coalesce(seal = ${sealOf('xmin')}, false) AS unbroken
  FROM synclane_scopes WHERE scope IN (${scopes.map(literal).join(', ')}) ORDER BY scope FOR UPDATE`;

/** Takes the scopes that exist and that nobody holds. It never waits, so one stuck scope holds up no other. */
const lockFreeScopes = (scopes: string[]): string => `${lockRows(scopes)} SKIP LOCKED`;

const waitForScope = (scope: string): string =>
  `INSERT INTO synclane_scopes VALUES (${literal(scope)}, 0) ON CONFLICT DO NOTHING; ${lockRows([scope])}`;

/**
 * Applies the commits whose scopes `lock` gets. The lock on a scope's row lasts until the commit is visible, so stamps
 * become visible in their order.
 */
async function commitLocked(
  client: PoolClient,
  commits: Commit[],
  lock: string,
): Promise<Map<Commit, Effects>> {
  const results: unknown = await client.query(`${BEGIN_COMMIT}; ${lock}`);
  const { rows } = (results as QueryResult<Lock & { scope: Buffer }>[]).at(-1)!;
  const locked = rows.map(({ scope, ...lock }) => {
    const name = scope.toString();
    return { lock, commit: commits.find((commit) => commit.scope === name)! };
  });

  const wanted = locked.map(({ commit }) => commit);
  const found = wanted.length ? await readWanted(client, wanted, { prepared: true }) : [];
  const decided = new Map(
    locked.map(({ commit, lock }, index) => [commit, commit.decide({ ...found[index], ...lock })]),
  );

  const written = [...decided].flatMap(([{ scope }, effects]) =>
    effects.rows.length ? { scope, effects } : [],
  );
  if (written.length) await write(client, written);
  await client.query(written.length ? 'COMMIT' : 'ROLLBACK');
  return decided;
}

async function commitAlone(pool: Pool, commit: Commit): Promise<Effects> {
  const decided = await withClient(pool, (client) =>
    commitLocked(client, [commit], waitForScope(commit.scope)),
  );
  // The scope's row is missing if it was erased during the wait.
  return decided.get(commit) ?? commitAlone(pool, commit);
}

/** Commits many scopes in one transaction. One that is new, or that another instance holds, goes on alone. */
export async function commitGroup(pool: Pool, commits: Commit[]): ReturnType<CommitGroup> {
  const lock = lockFreeScopes(commits.map(({ scope }) => scope));
  const decided = await withClient(pool, (client) => commitLocked(client, commits, lock));
  return commits.map((commit) => decided.get(commit) ?? commitAlone(pool, commit));
}
