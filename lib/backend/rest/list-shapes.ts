import { isFields } from '../../protocol/values.js';
import type { Fields } from '../../protocol/wire.js';
import { nextInLinkHeader, queryOf, withQuery } from './links.js';
import type { ListPage } from './options.js';

/** Reads the body of the page at `address`, if it has this shape. */
type Shape = (body: Fields, address: string) => ListPage | undefined;

const isLink = (value: unknown): value is string | null | undefined =>
  value === undefined || value === null || typeof value === 'string';

const django: Shape = ({ results, next }) =>
  Array.isArray(results) && next !== undefined && isLink(next) ? { rows: results, next } : undefined;

/** A resource collection has `links.next`, and a bare paginator `next_page_url`. */
const laravel: Shape = ({ data, links, next_page_url: paginatorNext }, address) => {
  const next = isFields(links) ? (links.next ?? null) : paginatorNext;
  if (!Array.isArray(data) || next === undefined || !isLink(next)) return undefined;
  if (!next) return { rows: data };
  // Laravel's links leave out the request's own query, unless the controller adds it.
  const [asked, linked] = [queryOf(address), queryOf(next)];
  const leftOut = [...asked.keys()].filter((name) => !linked.has(name));
  return {
    rows: data,
    next: withQuery(next, Object.fromEntries(leftOut.map((name) => [name, asked.getAll(name)]))),
  };
};

/** With any field beside `data`, more pages might hide there. */
const unpaged: Shape = ({ data, ...others }) =>
  Array.isArray(data) && !Object.keys(others).length ? { rows: data } : undefined;

const feathers: Shape = ({ data, total, skip }, address) => {
  if (!Array.isArray(data) || typeof total !== 'number' || typeof skip !== 'number') return undefined;
  const read = skip + data.length;
  return { rows: data, next: read < total ? withQuery(address, { $skip: `${read}` }) : null };
};

const odata: Shape = ({ value, ...others }) => {
  // OData 4.01 may leave out the prefix.
  const next = others['@odata.nextLink'] ?? others['@nextLink'];
  const onlyAnnotations = Object.keys(others).every((name) => name.startsWith('@'));
  return Array.isArray(value) && onlyAnnotations && isLink(next) ? { rows: value, next } : undefined;
};

const pocketBase: Shape = ({ items, page, totalPages }, address) => {
  if (!Array.isArray(items) || typeof page !== 'number' || typeof totalPages !== 'number') return undefined;
  // Asked with `skipTotal`, it gives -1.
  const hasMore = totalPages < 0 ? items.length > 0 : page < totalPages;
  return { rows: items, next: hasMore ? withQuery(address, { page: `${page + 1}` }) : null };
};

const SHAPES = [django, feathers, laravel, unpaged, odata, pocketBase];

function pageIn(body: unknown, address: string): ListPage | undefined {
  if (Array.isArray(body)) return { rows: body };
  return isFields(body) ? SHAPES.map((shape) => shape(body, address)).find(Boolean) : undefined;
}

/** The rows and the next link of a list in one of the built-in shapes, or `undefined` if it has none of them. */
export function readKnownList(body: unknown, headers: Headers, address: string): ListPage | undefined {
  const page = pageIn(body, address);
  if (!page) return undefined;
  return { rows: page.rows, next: page.next ?? nextInLinkHeader(headers.get('Link')) };
}
