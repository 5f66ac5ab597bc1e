import fc from 'fast-check';
import { applyPatch } from '../../../lib/protocol/patch.js';
import type { SyncStorage } from '../../../lib/server/index.js';
import { add, clientOf, type ProtocolClient, put, remove } from '../../support/protocol-suite.js';
import { setUp } from '../helpers.js';
import { Device } from './device.js';

/** `undefined` is a plain scope. */
type Realms = string[] | undefined;

const AWKWARD = `b,"\0é`;
const CALLERS: Realms[] = [undefined, [], ['a'], [AWKWARD], ['a', AWKWARD], ['null']];
/** What is watched: each caller, and two that narrow what they see. */
const WATCHERS = [
  ...CALLERS.map((realms, caller) => ({ caller, realms, params: '' })),
  { caller: 0, realms: ['a'], params: 'realm=a' },
  { caller: 2, realms: [], params: `realm=${encodeURIComponent(AWKWARD)}` },
];

const sees = (realms: Realms, document: any) =>
  !realms || document.realm === undefined || realms.includes(document.realm);

const step = fc.record({
  caller: fc.oneof(fc.constant(0), fc.constant(4), fc.nat(CALLERS.length - 1)),
  action: fc.constantFrom('add', 'add', 'put', 'put', 'put', 'stale', 'delete', 'get', 'repeat', 'poll'),
  id: fc.nat(2),
  realm: fc.constantFrom('a', 'a', AWKWARD, AWKWARD, undefined, null),
  batch: fc.boolean(),
  pick: fc.nat(),
});
type Step = typeof step extends fc.Arbitrary<infer T> ? T : never;

function send(api: ProtocolClient, change: any, batch: boolean) {
  if (batch) return api.batch([change]).then(([result]) => result);
  const headers = { 'Idempotency-Key': change.idempotencyKey };
  if (change.operation === 'add') return api.post('/items', change.value, headers);
  if (change.operation === 'put') return api.put(`/items/${change.key}`, change.value, headers);
  return api.delete(`/items/${change.key}`, headers);
}

/** The documents as they should be, and all that each watcher may have been told of them. */
class Model {
  readonly documents = new Map<number, any>();
  readonly writes: { change: any; reply: any; realm: unknown }[] = [];
  /** For each watcher, the events that it must get. */
  readonly events = WATCHERS.map((): any[] => []);

  statusOf({ operation, key, value }: any, realms: Realms): number {
    const current = this.documents.get(key);
    if (value && !sees(realms, value)) return 403;
    if (operation === 'add' && !current) return 201;
    if (operation === 'add') return sees(realms, current) ? 409 : 403;
    if (!current || !sees(realms, current)) return 404;
    return value && value.version !== current.version + 1 ? 409 : 200;
  }

  record(change: any, reply: any) {
    const before = this.documents.get(change.key);
    const after = change.operation === 'delete' ? undefined : reply.body;
    if (after) this.documents.set(change.key, after);
    else this.documents.delete(change.key);
    this.writes.push({ change, reply, realm: (after ?? before).realm });
    WATCHERS.forEach(({ realms }, watcher) => {
      const [old, now] = [before, after].map((document) =>
        document && sees(realms, document) ? document : undefined,
      );
      if (old || now)
        this.events[watcher].push({ key: change.key, updatedAt: reply.body.updatedAt, old, now });
    });
  }

  visibleTo = (realms: Realms) =>
    new Map([...this.documents].filter(([, document]) => sees(realms, document)));
}

async function act(
  model: Model,
  api: ProtocolClient,
  { caller, action, id, realm, batch, pick }: Step,
  n: number,
) {
  const realms = CALLERS[caller];
  const current = model.documents.get(id);
  if (action === 'get') {
    const { status, body } = await api.get(`/items/${id}`);
    return expect(status === 404 ? undefined : body).toEqual(model.visibleTo(realms).get(id));
  }
  if (action === 'repeat') {
    const earlier = model.writes[pick % model.writes.length];
    if (!earlier) return;
    const { status, body } = await send(api, earlier.change, batch);
    const refused = { status: 403, body: { error: 'realm_forbidden', message: expect.any(String) } };
    return expect({ status, body }).toEqual(sees(realms, earlier) ? earlier.reply : refused);
  }

  // Each write has a field of its own, so a patch's `unset` would betray a hidden copy.
  const fields = { realm, [`field${n}`]: n };
  const version = (current?.version ?? 0) + (action === 'stale' ? 2 : 1);
  const changes = { add: add(id, fields), delete: remove(id) };
  const change = { ...(changes[action] ?? put(id, version, fields)), idempotencyKey: `${n}` };
  const { status, body } = await send(api, change, batch);
  expect(status).toBe(model.statusOf(change, realms));
  if (status < 300) model.record(change, { status, body });
  else if (status === 409) expect(body).toEqual(current);
  else expect(Object.keys(body)).toEqual(['error', 'message']);
}

function expectEvent(event: any, { key, updatedAt, old, now }: any) {
  const identity = { store: 'items', key, updatedAt };
  if (!now) return expect(event).toEqual({ ...identity, operation: 'delete', version: -1 });
  const { patch, ...rest } = event;
  const operation = old ? 'put' : 'add';
  expect(rest).toEqual({ ...identity, operation, version: now.version, previousUpdatedAt: old?.updatedAt });
  expect(applyPatch(old ?? {}, patch)).toEqual(now);
  expect(patch.unset.filter((name: string) => !(name in (old ?? {})))).toEqual([]);
}

/** Drives random callers, moves and deletes through pages, the feed, reads, writes, batches and repeats. */
export async function expectRealmsToFollowModel(storage: SyncStorage) {
  const { server } = setUp({
    storage,
    authenticate: ({ headers }) => ({
      scope: headers.get('run')!,
      realms: CALLERS[Number(headers.get('caller'))],
    }),
  });
  let run = 0;
  const property = fc.asyncProperty(
    fc.array(step, { minLength: 10, maxLength: 40, size: 'max' }),
    async (steps) => {
      run++;
      const apis = CALLERS.map((_, caller) => clientOf(server.fetch, undefined, { run, caller }));
      const feeds = await Promise.all(WATCHERS.map(({ caller, params }) => apis[caller].live(`?${params}`)));
      const devices = WATCHERS.map(({ caller, params }) => new Device(apis[caller], params));
      const model = new Model();
      async function poll(watcher: number) {
        await devices[watcher].poll();
        expect(devices[watcher].rows).toEqual(model.visibleTo(WATCHERS[watcher].realms));
      }

      for (const [n, next] of steps.entries()) {
        if (next.action === 'poll') await Promise.all(WATCHERS.map((_, watcher) => poll(watcher)));
        else await act(model, apis[next.caller], next, n);
      }

      // A last write that all see, so that an event too many cannot hide behind the expected ones.
      model.record(add(9), await apis[0].post('/items', { id: 9 }));
      for (const [watcher, { caller, params }] of WATCHERS.entries()) {
        await poll(watcher);
        expect(devices[watcher].resyncs).toEqual([]);
        const expected = model.events[watcher];
        const events = (await feeds[watcher].take(expected.length)).sort((a, b) =>
          a.updatedAt < b.updatedAt ? -1 : 1,
        );
        events.forEach((event, index) => expectEvent(event, expected[index]));
        await feeds[watcher].close();

        const { data } = (await apis[caller].get(`/items?${params}`)).body;
        for (const { id, ...tombstone } of data.filter(({ version }: any) => version === -1)) {
          expect(expected.map(({ key }) => key)).toContain(id);
          expect(Object.keys(tombstone)).toEqual(['version', 'updatedAt']);
        }
      }
    },
  );
  await fc.assert(property, { seed: 1, numRuns: Number(process.env.REALM_RUNS ?? 30) });
}
