import type { IDBPDatabase } from 'idb';
import { map } from 'rxjs';
import { valuesAt } from '../../protocol/paths.js';
import { checkPath } from '../data/where.js';
import type { Search } from './search.js';
import { WordIndex } from './word-index.js';

/** Letters that Unicode does not take apart into a plain letter and its accent. */
const PLAIN_LETTERS: Record<string, string> = {
  ß: 'ss',
  æ: 'ae',
  œ: 'oe',
  ø: 'o',
  ł: 'l',
  đ: 'd',
  ð: 'd',
  þ: 'th',
  ħ: 'h',
  ı: 'i',
  ς: 'σ',
};
const ACCENTS = /[\u0300-\u036f]/g;
/** Other marks, such as the vowel signs of Indian scripts, belong to their word. */
const WORD = /[\p{L}\p{N}\p{M}]+/gu;

/** The words of a text without case and accents, each behind a space. A word's beginning is then a part of another such. */
function wordsOf(text: string): string[] {
  const plain = text
    .normalize('NFKD')
    .toLowerCase()
    .replace(ACCENTS, '')
    .replace(/[^ -~]/g, (letter) => PLAIN_LETTERS[letter] ?? letter);
  return (plain.match(WORD) ?? []).map((word) => ` ${word}`);
}

/**
 * Lets a store's queries take `search`. A text finds the documents in which each of its words begins a word of these
 * fields, whatever the case and the accents. A field may be a path, and may hold text, a number or a list of those.
 *
 * @example
 * const stores = { customers: store<Customer>({ search: words('name', 'city') }) };
 * db.watchAll('customers', { search: 'mul nor', limit: 20 });
 */
export function words<const Field extends string>(...fields: Field[]): Search<Field> {
  if (fields.length === 0) throw new TypeError('words() needs the fields to search');
  for (const field of fields) checkPath('Each field of words()', field);
  const indexes = new WeakMap<IDBPDatabase, Map<string, WordIndex>>();

  function textOf(document: unknown): string {
    const values = fields.flatMap((field) => valuesAt(document, field)).flat();
    return wordsOf(
      values.filter((value) => typeof value === 'string' || typeof value === 'number').join(' '),
    ).join('');
  }

  function indexOf(db: IDBPDatabase, storeName: string): WordIndex {
    if (!indexes.has(db)) indexes.set(db, new Map());
    const ofStores = indexes.get(db)!;
    if (ofStores.get(storeName)?.hasEnded ?? true)
      ofStores.set(storeName, new WordIndex(db, storeName, textOf));
    return ofStores.get(storeName)!;
  }

  function testOf(text: string): (held: string) => boolean {
    const wanted = wordsOf(text);
    return (held) => wanted.every((word) => held.includes(word));
  }

  return {
    fields,
    matcherOf(text) {
      const test = testOf(text);
      return wordsOf(text).length ? (document) => test(textOf(document)) : undefined;
    },
    finderOf(db, storeName, text) {
      const [index, test] = [indexOf(db, storeName), testOf(text)];
      return index.ready$.pipe(
        map(() => ({ matches: (document) => test(textOf(document)), keys: () => index.keysWhere(test) })),
      );
    },
  };
}
