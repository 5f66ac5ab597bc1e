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

/**
 * The code blocks of a page. `line` is that of the opening fence, where `ts run` marks one to be run. `file` is the
 * file's name that ends the sentence before it, as in "Save this as `app.ts`:".
 */
export const blocksOf = (markdown: string) =>
  [...markdown.matchAll(FENCE)].map((match) => {
    const before = markdown.slice(0, match.index);
    return {
      code: match[5],
      language: match[3],
      runs: match[4].trim() === 'run',
      file: /`([\w/-]+\.(?:ts|m?js|json|html))`:\n\n$/.exec(before)?.[1],
      line: before.split('\n').length,
    };
  });

/** The TypeScript blocks of a page. */
export const samplesOf = (markdown: string) =>
  blocksOf(markdown)
    .filter(({ language }) => ['ts', 'tsx', 'typescript'].includes(language))
    .map((block) => ({ ...block, extension: block.language === 'tsx' ? 'tsx' : 'ts' }));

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
