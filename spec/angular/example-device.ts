import { join } from 'node:path';
import type { Page } from 'puppeteer-core';
import { until } from '../support/until.js';

export const PHONE = { width: 375, height: 740 };
export const LAPTOP = { width: 1100, height: 760 };

/** The example's page, used by mouse and keyboard. */
export function exampleDevice(page: Page) {
  const read = (selector: string, property: string) =>
    page.$$eval(selector, (all, name) => all.map((it: any) => `${it[name]}`.trim()), property);
  const has = (selector: string, property: string, expected: string[]) =>
    until(async () => expect(await read(selector, property)).toEqual(expected), 40_000);
  const click = (selector: string) => page.locator(selector).click();
  const press = (text: string) => click(`::-p-xpath(//button[normalize-space()="${text}"])`);

  return {
    page,
    press,
    has,
    shows: (selector: string, ...expected: string[]) => has(selector, 'textContent', expected),
    open: (row: number) => click(`.rows li:nth-child(${row}) button`),
    mark: (check: string, result: string) => click(`[aria-label="${check}"] .${result} input`),

    async fill(fields: Record<string, string>) {
      // The form has taken in its draft once a check shows its result.
      await page.waitForSelector('dialog[open] :checked[type=radio]');
      for (const [name, value] of Object.entries(fields)) await page.locator(`[name=${name}]`).fill(value);
    },

    async save() {
      await press('Save');
      await page.waitForSelector('form', { hidden: true });
    },

    /** Fails if anything is wider than the screen. With SCREENSHOTS set to a folder, keeps a picture there. */
    async fitsTheScreen(name: string) {
      const folder = process.env.SCREENSHOTS;
      if (folder) await page.screenshot({ path: join(folder, `${name}.png`) as `${string}.png` });
      const tooWide = await page.$$eval('html, dialog, .card', (all) =>
        all.filter((it) => it.scrollWidth > it.clientWidth).map((it) => `${it.tagName}.${it.className}`),
      );
      expect(tooWide).toEqual([]);
    },
  };
}
