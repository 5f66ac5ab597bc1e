import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { BENCH } from '../driver/paths.mjs';

export function serverRows(scaled) {
  const args = ['--only', 'writes', '--seconds', scaled(3), '--clients', scaled(200)].map(String);
  return [
    {
      name: 'server',
      title: `spec/bench/server/run.mjs ${args.join(' ')}`,
      print() {
        console.log();
        const { status } = spawnSync(process.execPath, [join(BENCH, 'server/run.mjs'), ...args], {
          stdio: 'inherit',
        });
        if (status !== 0) process.exitCode = 1;
      },
    },
  ];
}
