import { json, scripted } from './support.js';

const rows = (...ids: number[]) => ids.map((id) => ({ id }));
const many = (count: number) => rows(...Array(count).keys());
const queriesOf = ({ lines }) => lines.map((line) => decodeURIComponent(line.split('?')[1] ?? ''));

// prettier-ignore
it.each<[string, (rows: object[], page: number) => Response, string]>([
  ['Spring Data', (content, n) => json({ content, number: n, last: n === 1, totalElements: 3 }), 'page=1'],
  ['Spring Data 3.3', (content, n) => json({ content, page: { number: n, totalPages: 2 } }), 'page=1'],
  ['HAL', (tasks, n) => json({ _embedded: { tasks }, _links: n ? {} : { next: { href: '/api/tasks?page=1{&sort}' } } }), 'page=1'],
  ['Strapi', (data, n) => json({ data, meta: { pagination: { page: n + 1, pageCount: 2, total: 3 } } }), 'pagination[page]=2'],
  ['Strapi by offset', (data, n) => json({ data, meta: { pagination: { start: 2 * n, total: 3 } } }), 'pagination[start]=2'],
  ['fastapi-pagination', (items, n) => json({ items, total: 3, page: n + 1, size: 2 }), 'page=2'],
  ['fastapi-pagination by offset', (items, n) => json({ items, total: 3, offset: 2 * n, limit: 2 }), 'offset=2'],
  ['PostgREST with a count', (body, n) => json(body, 206, { 'Content-Range': n ? '2-2/3' : '0-1/3' }), 'offset=2'],
  ['PostgREST without one', (body, n) => json(body, 200, { 'Content-Range': n ? '2-2/*' : '0-1/*' }), 'offset=2'],
])('reads the pages of %s with no option', async (_name, page, query) => {
  const api = scripted([page(rows(1, 2), 0), page(rows(3), 1)]);
  expect([(await api.poll()).documents, queriesOf(api)]).toEqual([rows(1, 2, 3), ['', query]]);
});

it('reads an empty HAL list, but takes no single resource for one', async () => {
  expect((await scripted([json({ _links: {}, page: { totalElements: 0 } })]).poll()).documents).toEqual([]);
  await expect(scripted([json({ _links: {}, name: 'API' })]).poll()).rejects.toThrow('readList');
});

describe('the option paging', () => {
  it.each([
    [{ page: 'p' }, ['p=1', 'p=2']],
    [{ page: 'p', first: 0 }, ['p=0', 'p=1']],
    [{ offset: 'skip', size: { param: 'limit', value: 50 } }, ['skip=0&limit=50', 'skip=2&limit=50']],
  ])('asks by %j until a page is shorter than the one before', async (paging, queries) => {
    const api = scripted([json(rows(1, 2)), json(rows(3))], { paging });
    expect([(await api.poll()).documents, queriesOf(api)]).toEqual([rows(1, 2, 3), queries]);
  });

  it.each([
    ['an empty page', () => json({ tasks: [], count: 0 })],
    ['a 404', () => json({ detail: 'Invalid page.' }, 404)],
    ['the last page again', () => json({ tasks: rows(2), count: 1 })],
  ])('ends at %s, and not at a count that is only of one page', async (_name, end) => {
    const pages = [1, 2].map((id) => json({ tasks: rows(id), count: 1 }));
    const api = scripted([...pages, end()], { paging: { page: 'page' } });
    expect((await api.poll()).documents).toEqual(rows(1, 2));
  });

  it('is named if the API ignores its parameter', async () => {
    const api = scripted([json(rows(1)), json(rows(1))], { paging: { page: 'page' } });
    await expect(api.poll()).rejects.toThrow('answered the first page again: check the option paging');
  });
});

describe('a list that is cut off', () => {
  it.each([
    ['X-Total-Count', () => [json(rows(1), 200, { 'X-Total-Count': '3' })]],
    ['its body', () => [json({ data: rows(1), count: 3 })]],
    [
      'its first page',
      () => [json({ results: rows(1), next: '?page=2', count: 3 }), json({ results: [], next: null })],
    ],
    [
      'a Content-Range that no offset moves',
      () => [1, 2].map(() => json(rows(1), 200, { 'Content-Range': 'tasks 0-0/3' })),
    ],
  ])('is an error if it states a total in %s', async (_name, replies) => {
    await expect(scripted(replies()).poll()).rejects.toThrow('after 1 of 3 rows: check the option paging');
  });

  it('is no error if its total has changed on the way', async () => {
    const pages = [
      json({ results: rows(1), next: '?page=2', count: 2 }),
      json({ results: rows(2), next: null, count: 3 }),
    ];
    expect((await scripted(pages).poll()).documents).toEqual(rows(1, 2));
  });

  it('gives one warning if it states nothing and stops at a usual cap', async () => {
    const api = scripted([
      json(many(31)),
      json({ results: many(30), next: null }),
      json(many(30)),
      json(many(30)),
    ]);
    const warnings = [];
    for (let poll = 0; poll < 4; poll++) warnings.push((await api.pull()).warnings);
    expect(warnings).toEqual([undefined, undefined, [expect.stringMatching(/30 rows.*paging/)], undefined]);
  });
});
