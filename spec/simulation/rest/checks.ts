// What must hold once the faults have ended and sync has come to rest. The API checks each request as it comes.
import assert from 'node:assert/strict';
import { firstValueFrom } from 'rxjs';
import { listOf, referencesOf, STORES, type Api } from './api.js';
import { isPrivate, type Device } from './device.js';

const rejectedOn = ({ tabs }: Device): Promise<any[]> => firstValueFrom(tabs[0].sync.rejected$);

/** Each document was created once, unless another device got to it before its maker had found it. */
export function checkNoDuplicate({ log }: Api) {
  const firstCreates = new Map<string, number>();
  log.forEach(({ method, store, device, document: { tag } }, i) => {
    if (method !== 'POST' || store === 'notes') return;
    const since = log.slice(firstCreates.get(tag) ?? i, i);
    const disguised = since.some((write) => write.document.tag === tag && write.device !== device);
    assert.ok(!firstCreates.has(tag) || disguised, `${tag} was created twice`);
    firstCreates.set(tag, i);
  });
}

/** Notes are all alike, so only their number tells. */
export function checkNotes(api: Api, { name, writes }: Device) {
  const stored = api.rowsOf('notes').filter(({ tag }) => tag === name);
  const written = writes.filter(({ store }) => store === 'notes');
  assert.equal(stored.length, written.length, `${name} wrote ${written.length} notes, not ${stored.length}`);
}

export function checkDeletes({ log }: Api, { name, writes }: Device) {
  for (const { document } of log.filter(({ method, device }) => method === 'DELETE' && device === name)) {
    const meant = writes.some(({ kind, tag }) => kind === 'delete' && tag === document.tag);
    assert.ok(meant, `${name} deleted ${document.tag} in place of another document`);
  }
}

/** A device's last write of each document has reached the API, or is in its list of rejected changes. */
export async function checkNothingLost({ log }: Api, device: Device) {
  const { name, writes } = device;
  const rejected = await rejectedOn(device);
  const lastWrites = new Map(
    writes.filter(({ store }) => store !== 'notes').map((write) => [write.tag, write]),
  );
  for (const { kind, store, tag, key, mark } of lastWrites.values()) {
    const applied = log.filter(({ document }) => document.tag === tag);
    const count = (method: string) => applied.filter((write) => write.method === method).length;
    const arrived =
      kind === 'delete'
        ? count('DELETE') || !count('POST')
        : applied.some(({ document }) => document[name] === mark);
    const listed = rejected.some(
      (change) =>
        change.storeName === store &&
        change.key === key &&
        (kind === 'delete' || change.value?.[name] === mark),
    );
    assert.ok(arrived || listed, `${name}'s write ${mark} of ${tag} was lost`);
  }
}

/** Under a policy that merges, no device's write takes another's field back. */
export function checkMerged({ log }: Api, names: string[]) {
  const newest = new Map<string, any>();
  for (const { store, device, document } of log) {
    const before = newest.get(`${store}/${document.id}`) ?? {};
    for (const name of names.filter((name) => name !== device)) {
      assert.ok(
        !before[name] || document[name] === before[name],
        `${device} undid ${name}'s edit of ${document.tag}`,
      );
    }
    newest.set(`${store}/${document.id}`, document);
  }
}

export function checkNoConflictWithItself({ name, writes, conflicts }: Device) {
  for (const { storeName, key } of conflicts) {
    const { tag } = writes.findLast((write) => write.store === storeName && write.key === key)!;
    assert.ok(!isPrivate(tag), `${name} had a conflict with itself on ${tag}`);
  }
}

/** The device has the API's documents and no others, and each reference leads to the same document on both. */
export async function checkEqual(api: Api, { name, tabs: [{ db }] }: Device) {
  const rows: Record<string, any[]> = {};
  for (const store of STORES) rows[store] = await db.getAll(store);

  /** A reference to a deleted document leads nowhere, whatever it holds. */
  function comparable(store: string, document, idOf: (store: string, reference: unknown) => unknown) {
    const fields = { ...document };
    for (const [field, target] of referencesOf(store)) {
      if (field in fields)
        fields[field] = listOf(fields[field]).map((each) => idOf(target, each) ?? 'nowhere');
    }
    return JSON.stringify(Object.entries(fields).sort());
  }
  const onDevice = (store: string, key: unknown) => rows[store].find(({ id }) => id === key)?.remoteId;
  const onApi = (store: string, id: unknown) => api.rowsOf(store).find((row) => row.id === id)?.id;

  for (const store of STORES) {
    const here = rows[store].map(({ version: _, remoteId, ...row }) =>
      comparable(store, { ...row, id: remoteId }, onDevice),
    );
    const there = api.rowsOf(store).map((row) => comparable(store, row, onApi));
    assert.deepEqual(here.sort(), there.sort(), `${name} differs from the API in ${store}`);
  }
}

/** A document that a device made is still under the key that it gave it. */
export async function checkKeysKept(api: Api, device: Device) {
  const { name, writes, tabs } = device;
  const rejected = await rejectedOn(device);
  for (const { store, tag, key } of writes.filter(({ kind, tag }) => kind === 'create' && isPrivate(tag))) {
    const wasDeleted = writes.some((write) => write.kind === 'delete' && write.tag === tag);
    const wasRejected = rejected.some((change) => change.storeName === store && change.key === key);
    if (wasDeleted || wasRejected || !api.rowsOf(store).some((row) => row.tag === tag)) continue;
    assert.equal((await tabs[0].db.get(store, key))?.tag, tag, `${name} no longer has ${tag} under its key`);
  }
}
