import { execFile } from 'node:child_process';
import { join } from 'node:path';

// In processes of their own: they replace globals, and run twice as fast outside jest's sandbox.
const simulate = (...flags: string[]) =>
  new Promise<string>((resolve) =>
    execFile(process.execPath, [join(__dirname, 'run.mjs'), ...flags], (_error, stdout, stderr) =>
      resolve(stdout + stderr),
    ),
  );

it.concurrent.each(['1', '101'])(
  'keeps every promise in 100 seeds from %s',
  async (from) => {
    expect(await simulate('--from', from, '--seeds', '100')).toMatch(/^\d+ .*\n100 passed, 0 failed\n$/);
  },
  600_000,
);

it('replays a seed exactly', async () => {
  // This seed has the live feed, whose chunks come from the server's real timers.
  const [first, again, other] = await Promise.all(['30', '30', '31'].map((seed) => simulate('--seed', seed)));
  expect(first).toMatch(/"document".*\n1 passed, 0 failed/s);
  expect(again).toBe(first);
  expect(other).not.toBe(first);
});
