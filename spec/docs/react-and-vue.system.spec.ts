import { buildSync } from 'esbuild';
import { compileScript, parse } from 'vue/compiler-sfc';
import { useBrowser } from '../support/browser.js';
import { html, startSite, type Site } from '../support/browser-site.js';
import { eventually } from '../support/browser-tabs.js';
import { ENTRIES } from './compile.js';
import { blocksOf, read, root } from './pages.js';

const blocks = blocksOf(read('docs/guides/react-and-vue.md'));
const codeIn = (language: string) => blocks.find((block) => block.language === language)!.code;

// Each app is the guide's code, and sets `show(done)`, which renders its component with that prop.
const reactApp = () => `${codeIn('tsx')}
  import { createRoot } from 'react-dom/client';
  const root = createRoot(document.querySelector('main'));
  window.show = (done) => root.render(<Todos done={done} />);`;

function vueApp() {
  const { descriptor } = parse(codeIn('vue'));
  const { content } = compileScript(descriptor, { id: 'todos', inlineTemplate: true, genDefaultAs: 'Todos' });
  return `${codeIn('ts')}
    ${content.replace(/import .* from '\.\/data';/, '')}
    import { h, render } from 'vue';
    window.show = (done) => render(h(Todos, { done }), document.querySelector('main'));`;
}

const browser = useBrowser('chromium');
let site: Site;
beforeEach(async () => (site = await startSite()));
afterEach(() => site.close());

test.each([
  ['React', reactApp],
  ['Vue', vueApp],
])("the guide's %s component follows the backend, a click and its prop", async (_, app) => {
  const [{ text }] = buildSync({
    stdin: { contents: app(), loader: 'tsx', resolveDir: root },
    alias: { synclane: ENTRIES.synclane },
    jsx: 'automatic',
    bundle: true,
    format: 'esm',
    write: false,
  }).outputFiles;
  site.intercept = ({ url }, forward) => {
    if (url.endsWith('/todos.js'))
      return new Response(text, { headers: { 'Content-Type': 'text/javascript' } });
    return url.endsWith('/page')
      ? html('<main></main><script type="module" src="/todos.js"></script>')
      : forward();
  };
  await site.write('POST', '/todos', { id: 'a', title: 'Buy milk', done: false });
  const page = await browser.newPage();
  const buttons = () => page.$$eval('button', (all) => all.map(({ textContent }) => textContent));

  await page.goto(`${site.url}/page`);
  await page.waitForFunction('window.show');
  await page.evaluate('show(false)');
  await eventually(buttons, ['Buy milk']);
  await page.click('button');
  await eventually(buttons, []);
  await eventually(async () => (await fetch(`${site.url}/api/todos/a`)).json(), { done: true, version: 2 });
  await page.evaluate('show(true)');
  await eventually(buttons, ['Buy milk']);
});
