// What must hold once the faults have ended and sync has come to rest. The API checks each request as it comes.
import assert from 'node:assert/strict';
import { firstValueFrom } from 'rxjs';
import { checkCauses } from '../rejections.js';
import { listOf, referencesOf, STORES, type Api } from './api.js';
import { causesOn } from './causes.js';
import type { Device } from './device.js';
import { isPrivate, type Write } from './edits.js';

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

/** Notes are all alike, so only their number tells. Another device's may pass only for one that is in doubt. */
export function checkNotes({ name, countNotes }: Device, areAlikeOnAll: boolean) {
  const { written, created, inDoubt } = countNotes();
  const excused = areAlikeOnAll ? inDoubt : 0;
  assert.ok(
    created <= written && created >= written - excused,
    `${name} wrote ${written} notes, not ${created}, and could mistake ${excused} at most`,
  );
}

export async function checkRejections(api: Api, device: Device, policy: unknown) {
  const rejected = await rejectedOn(device);
  checkCauses(device.name, rejected, causesOn(api, device, rejected, policy));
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

/** No device's write takes back what `partOf` finds of another's in a document. */
export function checkMerged({ log }: Api, names: string[], partOf: (document, name: string) => unknown) {
  const newest = new Map<string, any>();
  for (const { store, device, document } of log) {
    const before = newest.get(`${store}/${document.id}`) ?? {};
    for (const name of names.filter((name) => name !== device && partOf(before, name))) {
      assert.equal(
        partOf(document, name),
        partOf(before, name),
        `${device} undid ${name}'s edit of ${document.tag}`,
      );
    }
    newest.set(`${store}/${document.id}`, document);
  }
}

/** A device's last write of a document holds each tab's last edit, unless one of its changes was rejected. */
export async function checkTabsMerged({ log }: Api, device: Device) {
  const { name, writes } = device;
  const rejected = await rejectedOn(device);
  const edits = writes.filter(({ kind }) => kind === 'edit');
  const lastEdits = new Map(edits.map((edit) => [`${edit.tab} ${edit.tag}`, edit]));
  for (const { store, key, tag, tab, mark } of lastEdits.values()) {
    const applied = log.filter(({ document }) => document.tag === tag);
    const isExempt =
      applied.filter(({ method }) => method === 'POST').length !== 1 ||
      writes.some((write) => write.kind === 'delete' && write.tag === tag) ||
      // The manual names this limit.
      edits.some((edit) => edit.tag === tag && edit.mark > mark && edit.passesForRow) ||
      rejected.some((change) => change.storeName === store && change.key === key);
    if (isExempt) continue;
    const last = applied.findLast((write) => write.device === name);
    assert.equal(last?.document[tab], mark, `another tab undid ${tab}'s edit of ${tag}`);
  }
}

/** Whether a form has set a reference back to what it was before an edit through another connection. */
function setsReferenceBack(own: Write[]): boolean {
  const count = ({ refersTo = [] }: Write, tag: string) => refersTo.filter((each) => each === tag).length;
  return own.some((edit, index) => {
    if (index === 0) return false;
    const before = own[index - 1];
    const dropped = (before.refersTo ?? []).filter((tag) => count(edit, tag) < count(before, tag));
    return own
      .slice(index + 1)
      .filter(({ isFromForm, connection }) => isFromForm && connection !== edit.connection)
      .some((form) => dropped.some((tag) => count(form, tag) > count(edit, tag)));
  });
}

/**
 * The manual names two exceptions. A reference to a deleted document turns from its key into its id, which is a change
 * from elsewhere. And a form that undoes a field of another connection's pending save seems to have missed that.
 */
export function checkNoConflictWithItself({ log }: Api, { name, writes, conflicts }: Device) {
  const deleted = log.filter(({ method }) => method === 'DELETE').map(({ document }) => document.tag);
  for (const { storeName, key } of conflicts) {
    const own = writes.filter((write) => write.store === storeName && write.key === key);
    const { tag } = own.at(-1)!;
    const refersToDeleted = own.some(({ refersTo = [] }) =>
      refersTo.some((other) => deleted.includes(other)),
    );
    const isExempt = !isPrivate(tag) || refersToDeleted || setsReferenceBack(own);
    assert.ok(isExempt, `${name} had a conflict with itself on ${tag}`);
  }
}

/** The device has the API's documents and no others, and each reference leads to the same document on both. */
export async function checkEqual(api: Api, { name, encode, pulls, tabs: [{ db }] }: Device) {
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
      comparable(store, { ...encode(row), id: remoteId }, onDevice),
    );
    const there = api
      .rowsOf(store)
      .filter((row) => pulls(store, row))
      .map((row) => comparable(store, row, onApi));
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
