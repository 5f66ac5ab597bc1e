import { once } from 'node:events';
import { createServer } from 'node:http';
import { BROWSERS, useBrowser } from '../support/browser.js';
import { setUp } from './helpers.js';

describe.each(BROWSERS)('%s, on another origin', (name) => {
  const browser = useBrowser(name);

  it('uploads and downloads a file, and gets to see the 413 of one that is far too long', async () => {
    const { server } = setUp({ cors: { origins: ['*'] }, limits: { attachmentBytes: 3e6 } });
    const listeners = [createServer((_, response) => response.end('An app.')), createServer(server.listener)];
    const [site, api] = await Promise.all(
      listeners.map(async (http) => {
        await once(http.listen(0, '127.0.0.1'), 'listening');
        return `http://127.0.0.1:${(http.address() as any).port}`;
      }),
    );
    try {
      const page = await browser.newPage();
      await page.goto(site);
      const results = await page.evaluate(async (api) => {
        const upload = (id: string, megabytes: number) => {
          const body = new Blob(Array(megabytes).fill(new Blob([new Uint8Array(1e6)])));
          return fetch(`${api}/_attachments/${id}`, { method: 'PUT', body });
        };
        const [stored, refused] = [await upload('small', 3), await upload('large', 120)];
        const { size } = await (await fetch(`${api}/_attachments/small`)).blob();
        return [stored.status, size, refused.status, (await refused.json()).error];
      }, api);
      expect(results).toEqual([201, 3e6, 413, 'attachment_too_large']);
    } finally {
      for (const http of listeners) http.close().closeAllConnections();
    }
  });
});
