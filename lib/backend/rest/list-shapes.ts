import { valuesAt } from '../../protocol/paths.js';
import { isFields } from '../../protocol/values.js';
import type { Fields } from '../../protocol/wire.js';
import { queryOf, withQuery } from './links.js';
import type { ListPage } from './options.js';

/** Reads the body of the page at `address`, if it has this shape. A `next` of `null` says that no page follows. */
type Shape = (body: Fields, address: string) => ListPage | undefined;

const isLink = (value: unknown): value is string | null | undefined =>
  value === undefined || value === null || typeof value === 'string';

/** The address of the page with this number, unless the page that was read is the last. */
const pageAt = (address: string, param: string, page: number, hasMore: boolean): string | null =>
  hasMore ? withQuery(address, { [param]: `${page}` }) : null;

const areNumbers = (...values: unknown[]): boolean => values.every((value) => typeof value === 'number');

const django: Shape = ({ results, next }) =>
  Array.isArray(results) && next !== undefined && isLink(next) ? { rows: results, next } : undefined;

/** A resource collection has `links.next`, and a bare paginator `next_page_url`. */
const laravel: Shape = ({ data, links, next_page_url: paginatorNext }, address) => {
  const next = isFields(links) ? (links.next ?? null) : paginatorNext;
  if (!Array.isArray(data) || next === undefined || !isLink(next)) return undefined;
  if (!next) return { rows: data, next: null };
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
  return { rows: data, next: pageAt(address, '$skip', read, read < total) };
};

const odata: Shape = ({ value, ...others }) => {
  // OData 4.01 may leave out the prefix.
  const next = others['@odata.nextLink'] ?? others['@nextLink'];
  const onlyAnnotations = Object.keys(others).every((name) => name.startsWith('@'));
  return Array.isArray(value) && onlyAnnotations && isLink(next)
    ? { rows: value, next: next ?? null }
    : undefined;
};

const pocketBase: Shape = ({ items, page, totalPages }, address) => {
  if (!Array.isArray(items) || typeof page !== 'number' || typeof totalPages !== 'number') return undefined;
  // Asked with `skipTotal`, it gives -1.
  const hasMore = totalPages < 0 ? items.length > 0 : page < totalPages;
  return { rows: items, next: pageAt(address, 'page', page + 1, hasMore) };
};

/** From Spring Data 3.3 on, the numbers may lie in `page`. Pages count from 0. */
const spring: Shape = ({ content, page, ...others }, address) => {
  const { number, totalPages, last } = (isFields(page) ? page : others) as {
    number: number;
    totalPages: number;
    last?: boolean;
  };
  if (!Array.isArray(content) || !areNumbers(number) || (last ?? totalPages) === undefined) return undefined;
  return { rows: content, next: pageAt(address, 'page', number + 1, !(last ?? number + 1 >= totalPages)) };
};

/** An empty list has nothing embedded. */
const hal: Shape = ({ _embedded: embedded = {}, _links: links, ...others }) => {
  if (!isFields(links) || !isFields(embedded) || Object.values(others).some(Array.isArray)) return undefined;
  const lists = Object.values(embedded);
  const isEmptyList =
    lists.length === 0 && Object.keys(others).every((name) => /page|total|count/i.test(name));
  if (!isEmptyList && (lists.length !== 1 || !Array.isArray(lists[0]))) return undefined;
  const [href] = valuesAt(links, 'next.href');
  // A link may be a template, such as `?page=2{&sort}`.
  return {
    rows: (lists[0] ?? []) as unknown[],
    next: typeof href === 'string' ? href.replace(/\{.*?\}/g, '') : null,
  };
};

const strapi: Shape = ({ data, meta }, address) => {
  const [pagination] = valuesAt(meta, 'pagination');
  if (!Array.isArray(data) || !isFields(pagination)) return undefined;
  const { page, pageCount, start, total } = pagination as Record<string, number>;
  if (areNumbers(page, pageCount))
    return { rows: data, next: pageAt(address, 'pagination[page]', page + 1, page < pageCount) };
  const read = start + data.length;
  return areNumbers(start, total)
    ? { rows: data, next: pageAt(address, 'pagination[start]', read, read < total) }
    : undefined;
};

const fastapiPagination: Shape = ({ items, ...others }, address) => {
  const { total, page, size, offset, limit } = others as Record<string, number>;
  if (!Array.isArray(items)) return undefined;
  if (areNumbers(total, page, size))
    return { rows: items, next: pageAt(address, 'page', page + 1, page * size < total) };
  const read = offset + items.length;
  return areNumbers(total, offset, limit)
    ? { rows: items, next: pageAt(address, 'offset', read, read < total) }
    : undefined;
};

const SHAPES = [
  django,
  feathers,
  laravel,
  unpaged,
  odata,
  pocketBase,
  spring,
  hal,
  strapi,
  fastapiPagination,
];

/** The rows and the next link of a list in one of the built-in shapes, or `undefined` if it has none of them. */
export function readKnownList(body: unknown, address: string): ListPage | undefined {
  if (Array.isArray(body)) return { rows: body };
  return isFields(body) ? SHAPES.map((shape) => shape(body, address)).find(Boolean) : undefined;
}

/** The only list in a body of any shape. Something else must tell whether that is all. */
export function soleListIn(body: unknown): ListPage | undefined {
  const lists = isFields(body) ? Object.values(body).filter(Array.isArray) : [];
  return lists.length === 1 ? { rows: lists[0] } : undefined;
}

const TOTALS = [
  'total',
  'totalCount',
  'total_count',
  'totalElements',
  'totalItems',
  '@odata.count',
  'meta.total',
  'meta.pagination.total',
  'page.totalElements',
  'count',
];

/** How many rows the whole list has, if a reply says. */
export function totalIn(body: unknown, headers: Headers): number | undefined {
  const inHeaders = [headers.get('X-Total-Count'), headers.get('Content-Range')?.split('/')[1]];
  const inBody = isFields(body) ? TOTALS.flatMap((path) => valuesAt(body, path)) : [];
  const total = [...inHeaders, ...inBody].find((stated) => /^\d+$/.test(`${stated}`));
  return total === undefined ? undefined : Number(total);
}
