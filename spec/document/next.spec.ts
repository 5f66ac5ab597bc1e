import { withoutSpace } from '../../lib/document/full-quota.js';
import { agedEntry } from '../../lib/document/ids.js';
import { next } from '../../lib/document/next.js';
import { withSave } from '../../lib/document/saves.js';
import type { DocumentState, Rules } from '../../lib/document/state.js';
import { DEVICE_VERSIONS } from '../../lib/document/versions.js';
import { DELETED } from '../../lib/protocol/documents.js';
import { edited, RULES, stateOf, written } from './support.js';

const OLD = { title: 'old', note: 'old', version: 1, updatedAt: '1' };
const THEIRS = { title: 'old', note: 'theirs', version: 2, updatedAt: '2' };
const MINE = { title: 'mine', note: 'old', version: 2, updatedAt: '1' };
const STORED = { ...MINE, updatedAt: '2' };
const REFUSED = { reason: 'refused', message: 'No' };

const clean = stateOf(OLD);
const editing = edited(clean, { title: 'mine' });
const editingTwice = edited(editing, { done: true });
const deleting = written(clean);
const creating = written(
  stateOf(undefined, { id: { create: { key: 1, fields: {} } } }),
  {},
  { operation: 'add' },
);
const mapped = stateOf({ remoteId: 7, version: 1 }, { id: { entry: { is: 'mapped', id: 7 } } });

const arrived = (copy, isOvertaken = false) => ({ is: 'arrived', copy, isOvertaken });
const announced = (transaction) => ({
  is: 'announced',
  transaction,
  cursorStamp: '1',
  decode: (json) => json,
});
const patch = { operation: 'put', updatedAt: '2', patch: { set: THEIRS, unset: [] } };
const conflict = { is: 'conflict', remote: THEIRS };

/** A name, a state, an event, what must hold of the transition, and rules other than the usual. */
type Case = [string, DocumentState, object, object, Partial<Rules>?];

// prettier-ignore
const CASES: Record<string, Case[]> = {
  'a copy that arrives': [
    ['becomes the row, and is noted for forms', clean, arrived(THEIRS), { row: THEIRS, history: [{ before: { note: 'old' } }] }],
    ['removes the row if it is a tombstone', clean, arrived(DELETED), { row: undefined, history: [{ is: 'delete' }] }],
    ['waits beside a pending change', editing, arrived(THEIRS), { row: MINE, held: THEIRS, changes: [{ pulledCopy: THEIRS }] }],
    ['is only held if it was overtaken', clean, arrived(THEIRS, true), { row: OLD, held: THEIRS, needsPoll: true }],
    ['is not held where nothing could correct it', clean, arrived(THEIRS, true), { row: OLD, held: undefined }, { versions: DEVICE_VERSIONS }],
    ['is numbered where the backend has no versions', clean, arrived(THEIRS), { row: { version: 1_000_001 } }, { versions: DEVICE_VERSIONS }],
    ['frees the id of a deleted document', mapped, arrived(DELETED), { id: { entry: { is: 'deleted', id: 7, at: 1000 } } }],
  ],
  'a transaction of the feed': [
    ['patches the copy that it follows', clean, announced({ ...patch, previousUpdatedAt: '1' }), { row: THEIRS, feed: 'applied' }],
    ['is a gap if it follows another', clean, announced({ ...patch, previousUpdatedAt: '1.5' }), { row: OLD, feed: 'gap' }],
    ['changes nothing if it is old', stateOf(THEIRS), announced({ operation: 'delete', updatedAt: '1' }), { row: THEIRS, feed: undefined }],
  ],
  'a document that a pass did not list': [
    ['goes once that is confirmed', clean, { is: 'unlisted', isGone: true }, { row: undefined }],
    ['stays while it is being written', editing, { is: 'unlisted', isGone: true }, { row: MINE }],
    ['loses its held copy', stateOf(OLD, { held: THEIRS }), { is: 'unlisted', isGone: false }, { row: OLD, held: undefined }],
  ],
  'an acknowledgement': [
    ['makes its copy the row', editing, { is: 'done', copy: STORED }, { row: STORED, changes: [] }],
    ['replays the next change on its copy', editingTwice, { is: 'done', copy: { ...STORED, extra: 1 } }, { changes: [{ base: { extra: 1 }, value: { extra: 1, done: true } }] }],
    ['asks for a poll if a copy came meanwhile', { ...editing, held: THEIRS }, { is: 'done', copy: STORED }, { held: THEIRS, needsPoll: true }],
    ['maps the key of a create to its id', creating, { is: 'done', copy: { remoteId: 7, version: 1 } }, { id: { entry: { is: 'mapped', id: 7 } } }],
    ['makes a create of what follows a delete', written(deleting, OLD), { is: 'done', copy: DELETED }, { changes: [{ operation: 'add' }] }],
  ],
  'a rejection': [
    ['puts the row back, and lists the change', editing, { is: 'rejected', cause: REFUSED }, { row: OLD, rejected: [{ value: MINE, base: OLD }] }],
    ['prefers the copy that the answer showed', editing, { is: 'rejected', cause: REFUSED, remote: THEIRS }, { row: THEIRS }],
    ['lists nothing if the app has discarded the change', editing, { is: 'rejected' }, { row: OLD, rejected: undefined }],
    ['lets a later edit try to mend it', editingTwice, { is: 'rejected', cause: REFUSED }, { changes: [{ base: OLD, value: { title: 'mine', done: true, version: 2 } }] }],
    ['notes that a document was not created', creating, { is: 'rejected', cause: REFUSED }, { row: undefined, id: { entry: { is: 'never-created', why: 'No' } } }],
  ],
  'a conflict': [
    ['is merged', editing, conflict, { hadConflict: true, changes: [{ base: THEIRS, value: { title: 'mine', note: 'theirs' } }] }],
    ['is overwritten under last-write-wins', editing, conflict, { changes: [{ value: { note: 'old' } }] }, { policy: 'last-write-wins' }],
    ['but only in the fields of a patch', editing, conflict, { changes: [{ value: { note: 'theirs' } }] }, { policy: 'last-write-wins', sendsPatches: true }],
    ['rejects all edits under server-wins', editingTwice, conflict, { row: THEIRS, rejected: [{ id: 1 }, { id: 2 }] }, { policy: 'server-wins' }],
    ["joins no edits between which another tab's form was read", written(editingTwice, editing.row, { writer: 2 }), conflict, { changes: [{ id: 1 }, { id: 2 }, { id: 3 }] }, { policy: 'app' }],
    ["joins the edits for the app's function", editingTwice, conflict, { changes: [{ id: 2, stage: { is: 'in-conflict' } }] }, { policy: 'app' }],
    ['does not stop a delete', deleting, conflict, { changes: [{ operation: 'delete', base: THEIRS }] }],
    ['stops a delete that yields', deleting, conflict, { row: THEIRS, rejected: [{ cause: { reason: 'conflict' } }] }, { deletesYield: true }],
    ['with a tombstone rejects the edit', editing, { is: 'conflict', remote: DELETED }, { row: undefined, rejected: [{ cause: { reason: 'deleted' } }] }],
  ],
  'coalescing': [
    ['makes one change of two', editingTwice, { is: 'coalesced', from: 1, to: 2 }, { changes: [{ id: 1, value: { title: 'mine', done: true, version: 2 } }] }],
    ["keeps another tab's edit apart", edited(editing, {}, { writer: 2 }), { is: 'coalesced', from: 1, to: 2 }, { changes: [{ id: 1 }, { id: 2 }] }],
    ['keeps the rest of a create apart', edited(creating, {}, { completesCreate: true }), { is: 'coalesced', from: 1, to: 2 }, { changes: [{ id: 1 }, { id: 2 }] }],
    ['cancels a create and its delete', written(creating), { is: 'coalesced', from: 1, to: 2 }, { changes: [], id: { entry: { is: 'never-created' } } }],
  ],
  'an id': [
    ['that is found maps an open create', creating, { is: 'id-found', id: 7 }, { id: { entry: { id: 7 }, create: { foundId: 7 } } }],
    ['that is taken removes the twin', mapped, { is: 'id-taken', id: 7 }, { row: undefined, id: { entry: { is: 'deleted' } } }],
    ["that is another's changes nothing", mapped, { is: 'id-taken', id: 8 }, { row: mapped.row }],
  ],
};

describe.each(Object.entries(CASES))('%s', (_, cases) => {
  for (const [name, before, event, expected, rules] of cases) {
    it(name, () => {
      const { state, ...announcements } = next(before, { ...event, change: before.changes[0] } as any, {
        ...RULES,
        ...rules,
      });
      expect({ rejected: undefined, feed: undefined, ...state, ...announcements }).toMatchObject(expected);
    });
  }
});

it('ignores what is said of a change that is no longer the oldest', () => {
  const [, change] = editingTwice.changes;
  expect(next(editingTwice, { is: 'done', copy: STORED, change }, RULES).state).toBe(editingTwice);
});

it('lets go of the document that was taken for a create which was not applied', () => {
  const [change] = creating.changes;
  const found = next(creating, { is: 'id-found', id: 7 }, RULES).state;
  const listed = next(found, arrived({ remoteId: 7 }) as any, { ...RULES, versions: DEVICE_VERSIONS }).state;
  expect(listed.held).toMatchObject({ remoteId: 7 });
  expect(next(listed, { is: 'not-applied', change }, RULES).state).toEqual({ ...creating, id: {} });
});

it('keeps the entry of a deleted document for 30 days, counted from now if it has no time', () => {
  const DAY = 86_400_000;
  const entry = agedEntry({ is: 'deleted', id: 7 }, 5 * DAY)!;
  expect([agedEntry(entry, 35 * DAY), agedEntry(entry, 36 * DAY)]).toEqual([entry, undefined]);
});

describe('with the quota full', () => {
  function after(before: DocumentState, answer: object) {
    const event = { ...answer, change: before.changes[0] } as any;
    return withoutSpace(before, event, next(before, event, RULES), RULES)?.state;
  }
  const done = { is: 'done', copy: STORED };
  const merged = (state: DocumentState) =>
    next(state, { is: 'conflict', remote: THEIRS, change: state.changes[0] }, RULES).state;

  it('an acknowledgement writes no row', () => {
    expect(after(editing, done)).toMatchObject({ row: MINE, changes: [] });
  });

  it('the next change gets a revision that cannot recur', () => {
    expect(after(editingTwice, done)).toMatchObject({ changes: [{ revision: RULES.now }] });
  });

  it('a merged change leaves only if the version of the row shows that it lacks the merge', () => {
    const coalesced = next(editingTwice, { is: 'coalesced', from: 1, to: 2 }, RULES).state;
    expect(after(merged(editing), done)).toMatchObject({ changes: [] });
    expect(after(merged(coalesced), done)).toBeUndefined();
  });

  it('a conflict waits, as no form would learn of the edit that it has met', () => {
    expect(after(editing, { is: 'conflict', remote: THEIRS })).toBeUndefined();
  });

  it('a change that the app discards stays, as the next one would pass over it after a crash', () => {
    expect(after(editingTwice, { is: 'rejected' })).toBeUndefined();
  });
});

it("a form has not missed another tab's save of a field that a later save, which it has seen too, has set back", () => {
  const saves = [
    [{ done: false }, { done: true }],
    [{ done: true }, { done: false }],
  ].reduce(
    (all, [from, to], i) => withSave(all, { writer: 2, written: 2 + i, version: 5 + i, at: 0 }, from, to),
    [],
  );
  const state = written(stateOf({ title: 'a', done: false, version: 6 }, { saves }), {
    title: 'b',
    done: false,
    version: 3,
  });
  expect(next(state, { is: 'turn' }, RULES).state.changes[0].stage).toEqual({ is: 'ready' });
});
