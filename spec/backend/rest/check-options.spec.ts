import { restBackend } from '../../../lib/backend/rest/index.js';

it.each<[unknown, unknown, string]>([
  [undefined, {}, 'url must be a URL without a query, not undefined'],
  ['/api?key=1', {}, 'url must be a URL without a query'],
  ['/api', null, 'options must be an object, not null'],
  [
    '/api',
    { lockfield: 'v' },
    'options.lockfield is unknown. There are: trailingSlash, path, update, lockField',
  ],
  ['/api', { update: 'put' }, `options.update must be 'PATCH' or 'PUT', not "put"`],
  ['/api', { ifMatch: 'true' }, 'options.ifMatch must be true or false'],
  ['/api', { path: '/todos' }, 'options.path must be a function'],
  ['/api', { references: { tasks: ['project'] } }, 'options.references.tasks must be an object'],
  ['/api', { references: { tasks: { project: true } } }, 'options.references.tasks.project must be a name'],
  ['/api', { changedSince: { param: 'since' } }, 'options.changedSince.field must be a name, not undefined'],
  [
    '/api',
    { changedSince: { param: 'a', field: 'b', passEvery: 0 } },
    'options.changedSince.passEvery must be',
  ],
  ['/api', { paging: 'page' }, "options.paging must be { page: 'page' } or { offset: 'skip' }"],
  ['/api', { paging: { page: 'p', offset: 'o' } }, 'options.paging must be'],
  ['/api', { paging: { page: 'p', size: 50 } }, 'options.paging.size must be an object'],
  ['/api', { paging: { offset: 'o', first: 0 } }, 'options.paging.first is unknown'],
  ['/api', { list: 'summary' }, "options.list must be 'documents' or 'summaries'"],
  ['/api', { fieldNames: 'snake' }, "options.fieldNames must be 'snake_case'"],
  ['/api', { keepNames: 'meta' }, 'options.keepNames must be a list of paths'],
  ['/api', { marker: true }, 'options.marker must be a name'],
  ['/api', { isDeleted: 'deleted_at' }, 'options.isDeleted must be a function'],
  ['/api', { idempotencyHeader: 'My Key' }, "options.idempotencyHeader must be a header's name"],
  ['/api', { headers: { Accept: 1 } }, 'options.headers.Accept must be text'],
  ['/api', { references: { a: { 'lines..part': 'b' } } }, 'each name in options.references.a must be a path'],
  [
    '/api',
    { references: { a: { b: { store: 'c', as: 'link' } } } },
    "options.references.a.b.as must be 'id' or",
  ],
  ['/api', { resources: { tasks: { references: {} } } }, 'options.resources.tasks.references is unknown'],
])('refuses %j with %j', (url: any, options: any, message) => {
  expect(() => restBackend(url, options)).toThrow(`restBackend: ${message}`);
});

it("takes an option that is undefined for unset, and '' for the page's own origin", () => {
  expect(restBackend('', { lockField: undefined })).toMatchObject({ assignsIds: true, unversioned: true });
});
