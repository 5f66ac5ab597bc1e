import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import type { Page } from 'puppeteer-core';
import { eventually } from './browser-tabs.js';

/** Runs what `npm start` runs, once `prestart` has installed its packages. Rejects with its error output if it ends instead. */
export async function startDemo(file: string, port = '0') {
  const child = spawn(process.execPath, [join(__dirname, '../../examples/todo/serve.mjs')], {
    env: { ...process.env, PORT: port, DB: file },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const exited = once(child, 'close');
  let output = '';
  let errors = '';
  const url = await new Promise<string>((resolve, reject) => {
    child.stderr.on('data', (text) => (errors += text));
    child.stdout.on('data', (text) => {
      const found = /is at (\S+)\n/.exec((output += text));
      if (found) resolve(found[1]);
    });
    exited.then(([code]) => reject(new Error(`The demo ended with code ${code}: ${errors}`)), reject);
  });

  return {
    url,
    port: new URL(url).port,
    async kill(signal: NodeJS.Signals = 'SIGKILL') {
      child.kill(signal);
      return (await exited)[0] as number | null;
    },
  };
}

/** The demo's page, used by mouse and keyboard. */
export function demoPage(page: Page) {
  const texts = (selector: string) =>
    page.$$eval(selector, (all) => all.map((element) => element.textContent!.trim()));
  const rows = () =>
    page.$$eval('#todos li', (rows) =>
      rows.map((row) =>
        [
          row.querySelector<HTMLInputElement>('.title')!.value,
          row.querySelector<HTMLInputElement>('.done')!.checked ? ' (done)' : '',
          row.querySelector('.pending')!.checkVisibility() ? ' (pending)' : '',
        ].join(''),
      ),
    );
  const click = (selector: string) => page.locator(selector).click();

  async function enter(selector: string, text: string) {
    await page.$eval(selector, (input) => {
      (input as HTMLInputElement).focus();
      (input as HTMLInputElement).select();
    });
    await page.keyboard.sendCharacter(text);
    await page.keyboard.press('Enter');
  }

  return {
    page,
    click,
    add: (title: string) => enter('#title', title),
    rename: (row: number, title: string) => enter(`#todos li:nth-child(${row}) .title`, title),
    tick: (row: number) => click(`#todos li:nth-child(${row}) .done`),
    remove: (row: number) => click(`#todos li:nth-child(${row}) .delete`),
    showsRows: (...expected: string[]) => eventually(rows, expected),
    showsStatus: (expected: string) => eventually(() => texts('#status'), [expected]),
    showsRejected: (...expected: string[]) => eventually(() => texts('#rejected p'), expected),
  };
}
