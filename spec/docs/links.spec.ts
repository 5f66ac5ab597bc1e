import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { anchorsOf, linksOf, PAGES, read, root } from './pages.js';

const brokenLinks = (page: string, markdown = read(page)) =>
  linksOf(markdown).filter((link) => {
    const [path, anchor] = link.split('#').map(decodeURIComponent);
    const file = path ? join(dirname(page), path) : page;
    if (path && (file.startsWith('..') || !existsSync(join(root, file)))) return true;
    return anchor && file.endsWith('.md') && !anchorsOf(path ? read(file) : markdown).includes(anchor);
  });

it.each(PAGES)('%s has no broken link or anchor', (page) => {
  expect(brokenLinks(page)).toEqual([]);
});

it.each(['README.md', 'docs/README.md'])('%s links to every page of the manual', (index) => {
  const linked = [index, ...linksOf(read(index)).map((link) => join(dirname(index), link))];
  expect(PAGES.filter((page) => page.startsWith('docs/') && !linked.includes(page))).toEqual([]);
});

it('the files that docs/CONTRIBUTING.md names exist', () => {
  const paths = read('docs/CONTRIBUTING.md').match(/(?<=`)(lib|spec|\.ci)\/[^`]*(?=`)/g)!;
  expect(paths.filter((path) => !existsSync(join(root, path)))).toEqual([]);
});

it('finds a missing file and a missing anchor, outside code', () => {
  const markdown =
    '## `status$` and more\n[a](#status-and-more) [b](#gone) ![c](gone.png) [d](../LICENSE) `[e](x)`';
  expect(brokenLinks('docs/page.md', markdown)).toEqual(['#gone', 'gone.png']);
});
