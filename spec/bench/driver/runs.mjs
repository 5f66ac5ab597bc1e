// One run of a case. `run` is { readable, timed }: the part that counts goes inside `timed`, where it is profiled.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { openPage } from './browser.mjs';
import { bundle } from './bundle.mjs';
import { startChild } from './child.mjs';

/**
 * Gives `steps` a new tab, which holds the module work/<work>.mjs and one subject, and a new backend process.
 * That has a port of its own, so the tab has a new origin and an empty database.
 */
export async function inBrowser(run, { work, subject, backend: kind = 'plain', ...backendOptions }, steps) {
  const file = bundle(
    `import * as subject from './subjects/${subject}.mjs'; import { create } from './work/${work}.mjs';
     window.work = create(subject);`,
    { platform: 'browser', readable: run.readable },
  );
  const folder = mkdtempSync(join(tmpdir(), 'synclane-bench-'));
  const backend = startChild(`backend/${kind}.mjs`, run);
  try {
    const page = await openPage(await backend.call('start', { script: file, folder, ...backendOptions }));
    try {
      await page.load();
      return await steps({ ...page, file }, backend);
    } finally {
      await page.close();
    }
  } finally {
    await backend.close();
    rmSync(folder, { recursive: true });
  }
}

/** Gives `steps` a new Node process that holds the module work/<work>.mjs. */
export async function inNode(run, work, steps) {
  const child = startChild(`work/${work}.mjs`, run);
  try {
    return await steps(child);
  } finally {
    await child.close();
  }
}

/** A case that times one export of a Node module, after a smaller call has warmed the compiler up. */
export const timedInNode = (work, name, size) => (run) =>
  inNode(run, work, async (child) => {
    await child.call(name, { ...size, items: Math.min(size.items, 10_000) });
    return run.timed({ node: child }, () => child.call(name, size));
  });
