import fc from 'fast-check';
import { withDeviceNames, withWireNames } from '../../../lib/backend/rest/field-names.js';
import { jsonApi, restBackend } from '../../../lib/backend/rest/index.js';
import { empty, json, scripted } from './support.js';

const SNAKE = { fieldNames: 'snake_case' } as const;

describe('fieldNames', () => {
  it('converts names at any depth, but not within keepNames', async () => {
    const onWire = {
      id: 7,
      order_lines: [{ part_id: 1, extra_data: { en_us: 'a' } }],
      address_line_1: 'x',
      EUR: 1,
    };
    const onDevice = {
      id: 7,
      orderLines: [{ partId: 1, extraData: { en_us: 'a' } }],
      addressLine_1: 'x',
      EUR: 1,
    };
    const api = scripted([json([onWire]), json(onWire)], {
      ...SNAKE,
      keepNames: ['orderLines.*.extraData'],
      update: 'PUT',
    });
    expect((await api.pull()).documents).toEqual([onDevice]);
    expect((await api.put(onDevice, {})).document).toEqual(onDevice);
    expect(JSON.parse(api.inits[1].body as string)).toEqual(onWire);
  });

  it('gives every name back as it came', () => {
    const name = fc.string({ unit: fc.constantFrom(...'aB_$1.'), maxLength: 6 });
    const property = fc.property(fc.dictionary(name, fc.dictionary(name, fc.nat())), (document) => {
      expect(withWireNames(withDeviceNames(document, SNAKE), SNAKE)).toEqual(document);
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });

  it.each(['lock_version', 'lockVersion'])(
    'takes options in either spelling, such as %s',
    async (lockField) => {
      const api = scripted([json({ id: 7, is_done: true })], { ...SNAKE, lockField });
      await api.put({ id: 7, lockVersion: 3 }, { isDone: true });
      expect(api.lines).toEqual(['PATCH /api/tasks/7 {"is_done":true,"lock_version":3}']);
    },
  );

  it("gives sync the references in the device's names", () => {
    const references = { tasks: { project_id: 'projects', 'order_lines.*.partId': { store: 'parts' } } };
    expect(restBackend('/api', { ...SNAKE, references }).references).toEqual({
      tasks: { projectId: 'projects', 'orderLines.*.partId': 'parts' },
    });
  });

  it.each([(row) => row.deleted_at, (row) => row.deletedAt])(
    'shows isDeleted both spellings: %s',
    async (isDeleted) => {
      const api = scripted([json([{ id: 7, deleted_at: 'then' }])], { ...SNAKE, isDeleted });
      expect((await api.pull()).documents).toEqual([{ id: 7, version: -1 }]);
    },
  );
});

describe('a reference', () => {
  const to = (as?) => ({ references: { tasks: { project: { store: 'projects', as } } } });

  it.each([
    [undefined, { id: 3, name: 'garden' }, 4],
    ['object', { id: 3 }, { id: 4 }],
    ['url', 'https://proxy/v2/projects/3/', '/api/projects/4'],
    ['id', 'https://host/api/projects/3', 4],
    [undefined, 'https://host/api/projects/3', '/api/projects/4'],
  ])('with as: %s is an id where it comes as %j, and goes out as %j', async (as, came, goes) => {
    const api = scripted([json([{ id: 7, project: came }]), json({ id: 7, project: came })], to(as));
    expect((await api.pull()).documents).toEqual([{ id: 7, project: 3 }]);
    await api.put({ id: 7, project: 3 }, { project: 4 });
    expect(JSON.parse(api.inits[1].body as string)).toEqual({ project: goes });
  });

  it('that comes as a URL asks for the option, and an id that only looks like one stays', async () => {
    const api = scripted(
      [
        json([
          { id: 7, project: '/api/projects/3' },
          { id: 8, project: '/home/3' },
        ]),
      ],
      to(),
    );
    expect(await api.pull()).toMatchObject({
      documents: [{ project: 3 }, { project: '/home/3' }],
      warnings: [expect.stringContaining("as: 'url'")],
    });
  });
});

it("gives path, headers, wrap and unwrap the document's id and fields", async () => {
  const api = scripted([json({ 7: { id: 7, title: 'b' } })], {
    path: (store, id, fields) => `/lists/${fields.list}/${store}/${id}`,
    headers: (method, store, { id }) => ({ 'X-About': `${method} ${store} ${id}` }),
    wrap: (sent, _store, { id, fields }) => ({ id, list: fields.list, sent }),
    unwrap: (body, _store, { id }) => body[id],
  });
  expect((await api.put({ id: 7, list: 2, title: 'a' }, { title: 'b' })).document).toEqual({
    id: 7,
    title: 'b',
  });
  expect(api.lines).toEqual(['PATCH /api/lists/2/tasks/7 {"id":7,"list":2,"sent":{"title":"b"}}']);
  expect(new Headers(api.inits[0].headers).get('X-About')).toBe('PATCH tasks 7');
});

it('speaks JSON:API, with relationships', async () => {
  const task = {
    type: 'task',
    id: '7',
    attributes: { title: 'a' },
    relationships: {
      project: { data: { type: 'projects', id: '3' } },
      tags: { data: [] },
      log: { links: {} },
    },
  };
  const flat = { id: '7', title: 'a', project: '3', tags: [] };
  const api = scripted(
    [
      json({ data: [task], links: { next: '/api/tasks?page=2' } }),
      json({ data: [] }),
      json({ data: task }),
      empty(),
    ],
    {
      ...jsonApi({ types: { tasks: 'task' } }),
      references: { tasks: { project: 'projects', tags: 'tags' } },
    },
  );
  expect((await api.poll()).documents).toEqual([flat]);
  expect((await api.put(flat, { title: 'b', project: null, tags: ['5'] })).document).toEqual(flat);
  const relationships = { project: { data: null }, tags: { data: [{ type: 'tags', id: '5' }] } };
  expect(JSON.parse(api.inits[2].body as string)).toEqual({
    data: { type: 'task', id: '7', attributes: { title: 'b' }, relationships },
  });
  const typesOf = ({ headers }) => [headers.get('Accept'), headers.get('Content-Type')];
  expect([api.inits[0], api.inits[2]].map(typesOf as any)).toEqual([
    ['application/vnd.api+json', null],
    ['application/vnd.api+json', 'application/vnd.api+json'],
  ]);
});
