import { execFile } from 'node:child_process';
import { join } from 'node:path';

// In processes of their own: they replace globals, and run twice as fast outside jest's sandbox.
const simulate = (backend: string, ...flags: string[]) =>
  new Promise<string>((resolve) =>
    execFile(
      process.execPath,
      [join(__dirname, 'run.mjs'), '--backend', backend, ...flags],
      (_error, stdout, stderr) => resolve(stdout + stderr),
    ),
  );

// Twelve seeds take a CRUD API through every policy with every lock. Eight take files through each with both storages.
it.each([
  ['plain', 30],
  ['rest', 12],
  ['attachments', 8],
  ['server', 10],
])(
  'keeps every promise with the %s backend in %d seeds',
  async (backend, seeds) => {
    expect(await simulate(backend, '--seeds', `${seeds}`)).toMatch(
      new RegExp(`^\\d+ .*\n${seeds} passed, 0 failed\n$`),
    );
  },
  600_000,
);

// The first of these has the live feed, whose chunks come from the server's real timers. The second has `localKey()`.
it.each([
  ['plain', 4],
  ['rest', 3],
  ['attachments', 13],
])('replays a seed of the %s backend exactly', async (backend, seed) => {
  const [first, again, other] = await Promise.all(
    [seed, seed, seed + 1].map((each) => simulate(backend, '--seed', `${each}`)),
  );
  expect(first).toMatch(/"(document|tag)".*\n1 passed, 0 failed/s);
  expect(again).toBe(first);
  expect(other).not.toBe(first);
});
