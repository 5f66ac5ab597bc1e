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
  ['/api', { resources: { tasks: { references: {} } } }, 'options.resources.tasks.references is unknown'],
])('refuses %j with %j', (url: any, options: any, message) => {
  expect(() => restBackend(url, options)).toThrow(`restBackend: ${message}`);
});

it("takes an option that is undefined for unset, and '' for the page's own origin", () => {
  expect(restBackend('', { lockField: undefined })).toMatchObject({ assignsIds: true, unversioned: true });
});
