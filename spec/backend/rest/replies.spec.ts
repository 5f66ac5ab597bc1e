import { empty, json, scripted } from './support.js';

const base = { id: 7, title: 'a', done: false };
const done = { ...base, done: true };
const unchanged = { precondition: () => true };

describe('an empty array for a write', () => {
  it.each([
    ['a delete', (api) => api.remove(), json(base), 'refused'],
    ['a delete', (api) => api.remove(), json([]), 'missing'],
    ['a PUT', (api) => api.put(base, { done: true }), json(base), 'refused'],
    ['a PUT', (api) => api.put(base, { done: true }), json(done), 'acknowledged'],
    ['a PUT', (api) => api.put(base, { done: true }), json([]), 'missing'],
    ['a create', (api) => api.add({ title: 'a' }, { key: 7 }), json([]), 'refused'],
    ['a create', (api) => api.add({ title: 'a' }, { key: 7 }), json(base), 'acknowledged'],
  ])('leaves %s to a GET (%#)', async (_name, write, reading, outcome) => {
    const api = scripted([json([]), reading], { update: 'PUT', clientKeys: true });
    expect(await write(api)).toMatchObject({ outcome });
  });
});

describe('a wrong set-up', () => {
  const required = (name) => json({ errors: { [name]: [`The ${name} field is required.`] } }, 422);
  const edit = (api) => api.put(base, { done: true });

  it.each<[string, object, (api) => unknown, Response]>([
    ["update: 'PUT'", {}, edit, empty(405)],
    ["update: 'PATCH'", { update: 'PUT' }, edit, empty(405)],
    ['path', {}, (api) => api.add({}), empty(405)],
    ['headers', {}, edit, empty(415)],
    ['ifMatch', {}, edit, empty(428)],
    ["update: 'PUT'", {}, edit, required('title')],
    ['fieldNames', {}, (api) => api.add({ dueOn: 'today' }), required('due_on')],
  ])('keeps the change, and names %s (%#)', async (option, options, write, reply) => {
    expect(await write(scripted([reply], options))).toMatchObject({
      outcome: 'retry',
      notApplied: true,
      message: expect.stringContaining(option),
    });
  });

  it('is named for a list that is refused for its media type', async () => {
    await expect(scripted([empty(406)]).pull()).rejects.toThrow('jsonApi()');
  });

  it('is not blamed for a field that the user has left empty, or for a delete that is not allowed', async () => {
    const api = scripted([required('title'), required('note'), empty(405)]);
    const results = [await api.put(base, { title: '' }), await edit(api), await api.remove()];
    expect(results.map(({ outcome }) => outcome)).toEqual(['refused', 'refused', 'refused']);
  });

  it('is blamed for a 404 of a document that the list shows, until it no longer does', async () => {
    const api = scripted([empty(404), json([base]), empty(404), json([]), empty(404)]);
    const results = [await edit(api), await api.pull(), await edit(api), await api.pull(), await edit(api)];
    expect([results[0], results[2], results[4]]).toMatchObject([
      { outcome: 'missing' },
      { outcome: 'retry', message: expect.stringContaining('check the options path') },
      { outcome: 'missing' },
    ]);
  });
});

describe('ifMatch', () => {
  const tagged = (etag) => json(base, 200, { ETag: etag });
  const sentBy = ({ inits }) =>
    inits.filter(({ method }) => method === 'PATCH').map(({ headers }) => headers.get('If-Match'));

  it.each(['W/"1"', '"1-gzip"'])("tries the API's own form of %s, and remembers that", async (etag) => {
    const api = scripted([tagged(etag), empty(412), tagged(etag), json(done), tagged(etag), json(done)], {
      ifMatch: true,
    });
    for (let i = 0; i < 2; i++)
      expect(await api.put(base, { done: true }, unchanged)).toMatchObject({ outcome: 'acknowledged' });
    expect(sentBy(api)).toEqual([etag, '"1"', '"1"']);
  });

  it('leaves the header out where no form of a weak ETag fits, but not where the document has changed', async () => {
    const weak = () => tagged('W/"1"');
    const api = scripted([weak(), empty(412), weak(), empty(412), weak(), json(done)], { ifMatch: true });
    await api.put(base, { done: true }, unchanged);
    expect(sentBy(api)).toEqual(['W/"1"', '"1"', null]);
    const changed = scripted([weak(), empty(412), tagged('W/"2"')], { ifMatch: true });
    expect(await changed.put(base, { done: true }, unchanged)).toMatchObject({ outcome: 'conflict' });
  });

  it('writes without an ETag, and warns', async () => {
    const api = scripted([json(base), json(done)], { ifMatch: true });
    expect(await api.put(base, { done: true }, unchanged)).toMatchObject({
      outcome: 'acknowledged',
      warnings: [expect.stringContaining('Access-Control-Expose-Headers')],
    });
  });

  it.each([empty(412), json({ message: 'Invalid If-Match' }, 400)])(
    'reads the ETag where * is refused (%#)',
    async (refusal) => {
      const api = scripted([refusal, tagged('"1"'), json(done), tagged('"2"'), json(done)], {
        ifMatch: true,
      });
      for (let i = 0; i < 2; i++) await api.put(base, { done: true });
      expect(sentBy(api)).toEqual(['*', '"1"', '"2"']);
    },
  );
});

describe('isDeleted', () => {
  const options = { isDeleted: (row) => row.deletedAt };
  const marked = { ...done, deletedAt: 'then' };

  it('makes a document gone for a lookup and for an edit, unless that edit has marked it', async () => {
    const api = scripted([json(marked), json(marked), json(marked)], options);
    expect([
      await api.get(7),
      await api.put(base, { done: true }),
      await api.put(base, { deletedAt: 'then' }),
    ]).toMatchObject([{ document: undefined }, { outcome: 'missing' }, { outcome: 'acknowledged' }]);
  });
});
