import { expectEqual } from './checks.mjs';

export const LISTS = 100;

export const listOf = (i) => `list-${String(i % LISTS).padStart(2, '0')}`;

/** About 200 bytes of JSON. Ids sort as the numbers do, and `list` is the index. */
export const makeDocument = (i) => ({
  id: `item-${String(i).padStart(7, '0')}`,
  list: listOf(i),
  title: `Item number ${i}`,
  done: i % 3 === 0,
  note: `Note ${i} `.padEnd(110, 'that fills the document to its size. '),
});

export const makeDocuments = (count) => Array.from({ length: count }, (_, i) => makeDocument(i));

/** Throws unless `documents` are the first `count` documents, in any order, with any further fields. */
export function checkDocuments(holder, documents, count) {
  expectEqual(`${holder}'s documents`, documents.length, count);
  const byId = new Map(documents.map((document) => [document.id, document]));
  for (const expected of makeDocuments(count)) {
    for (const [field, value] of Object.entries(expected))
      expectEqual(`${holder}'s ${field} of ${expected.id}`, byId.get(expected.id)?.[field], value);
  }
}
