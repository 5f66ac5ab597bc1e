import { execSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { BENCH } from './paths.mjs';

const manifestOf = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));

/** Each peer's exact version. */
export const PEERS = manifestOf(BENCH).dependencies;

export function installedVersion(project, name) {
  const folder = join(project, 'node_modules', name);
  return existsSync(join(folder, 'package.json')) ? manifestOf(folder).version : undefined;
}

export function installPeers() {
  if (Object.entries(PEERS).every(([name, version]) => installedVersion(BENCH, name) === version)) return;
  console.error('Installing the peers');
  // Standard output is kept for the report.
  execSync('npm ci --ignore-scripts --no-audit --no-fund --loglevel error', { cwd: BENCH, stdio: [0, 2, 2] });
}
