// Installs the dependencies unless they are there already, so that `npm start` and `npm test` work on a fresh clone.
// Usage: node .ci/install.mjs [folder with a package.json of its own]
import { execSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';

const [folder] = process.argv.slice(2);
const cwd = folder ?? '.';
const changedAt = (file) => statSync(join(cwd, file), { throwIfNoEntry: false })?.mtimeMs ?? 0;

if (changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json')) {
  console.log(
    folder
      ? `Installing the packages of ${folder}…`
      : 'Installing the development tools. Where better-sqlite3 has to be compiled, that takes about two minutes…',
  );
  execSync('npm install --include=dev --no-audit --no-fund', { cwd, stdio: 'inherit' });
}
