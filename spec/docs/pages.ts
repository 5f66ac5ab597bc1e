import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

export const root = join(__dirname, '../..');

export const PAGES = [
  'README.md',
  ...(readdirSync(join(root, 'docs'), { recursive: true }) as string[])
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

export const read = (file: string) => readFileSync(join(root, file), 'utf8');

const FENCE = /^( *)(`{3,})(\w*)(.*)\n([^]*?)^\1\2$/gm;

/** The TypeScript blocks of a page. `line` is that of the opening fence, where `ts run` marks one to be run. */
export const samplesOf = (markdown: string) =>
  [...markdown.matchAll(FENCE)]
    .filter((match) => ['ts', 'tsx', 'typescript'].includes(match[3]))
    .map((match) => ({
      code: match[5],
      runs: match[4].trim() === 'run',
      extension: match[3] === 'tsx' ? 'tsx' : 'ts',
      line: markdown.slice(0, match.index).split('\n').length,
    }));

/** The targets of links and images, but for those with a scheme. */
export function linksOf(markdown: string) {
  const prose = markdown.replace(FENCE, '').replace(/`[^`\n]*`/g, '');
  return [...prose.matchAll(/\]\(([^)\s]+)|^\[[^\]]+\]: (\S+)|\b(?:src|href)="([^"]+)"/gm)]
    .map(([, ...forms]) => forms.find(Boolean)!)
    .filter((target) => !/^[a-z]+:/.test(target));
}

/** The anchors that GitHub gives a page's headings. */
export function anchorsOf(markdown: string) {
  const slugs = [...markdown.replace(FENCE, '').matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );
  return slugs.map((slug, i) => {
    const earlier = slugs.slice(0, i).filter((other) => other === slug).length;
    return earlier ? `${slug}-${earlier}` : slug;
  });
}
