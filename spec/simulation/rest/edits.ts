import { PACK_SIZE } from '../../../lib/outbox/packs/pack.js';
import { createForms } from '../forms.js';
import { referencesOf, STORES, tagsIn } from './api.js';
import type { World } from './network.js';
import type { Settings } from './settings.js';

/** A committed local write. A `tag` names one document everywhere, whatever its key and its id. */
export interface Write {
  kind: 'create' | 'edit' | 'delete';
  store: string;
  tag: string;
  key: IDBValidKey;
  /** Rises with each write. Creates and edits put it into the field of the device's name, and edits into the tab's. */
  mark: number;
  /** The tags of the documents that it refers to. */
  refersTo?: string[];
  isFromForm?: boolean;
  /** Its form was outdated, but had the version that another outdated form had given the row. */
  passesForRow?: boolean;
  /** The tab's name, such as `a0`, which a crash does not change, and the number of its connection. */
  tab: string;
  connection: number;
}

/** The tab that writes. */
type Writer = Pick<Write, 'tab' | 'connection'>;

/** How the app makes keys. Small numbers are soon the ids of other documents too. */
const KEY_STYLES = {
  text: (mark: number) => `${mark}-key`,
  negative: (mark: number) => -mark,
  small: (_mark: number, taken: unknown[]) =>
    Math.max(0, ...taken.filter((key) => typeof key === 'number')) + 1,
};

/** Only its maker changes such a document, so any conflict there is one of a device with itself. */
export const isPrivate = (tag: string) => tag.endsWith('!');

const rowsOf = (tx, store: string): Promise<any[]> => tx.objectStore(store).getAll();

/** What one device's user does to documents. */
export function createEditor({ time, random, trace }: World, name: string, { app, options }: Settings) {
  const mergesDeeply = options.conflict === 'deep-merge';
  const writes: Write[] = [];
  const openForms = createForms();
  let marks = 0;

  const newKey = (mark: number, rows: any[]) =>
    KEY_STYLES[app.keyStyle](mark, [...rows.map(({ id }) => id), ...writes.map(({ key }) => key)]);

  function note({ tab, connection }: Writer, write: Omit<Write, keyof Writer>) {
    writes.push({ ...write, tab, connection });
    trace.push(`${time.now()} ${name} ${JSON.stringify(writes.at(-1))}`);
  }

  /** Points some reference fields at documents that this device has, pushed or not. */
  async function someReferences(tx, store: string) {
    const fields = {};
    for (const [field, target] of referencesOf(store)) {
      // A deep merge may treat a list of keys as a set and the list of their tags as a whole, or the reverse.
      if (random.chance(0.6) || (mergesDeeply && field === 'related')) continue;
      const rows = await rowsOf(tx, target);
      if (!rows.length) continue;
      const [one, other] = [random.pick(rows), random.pick(rows)];
      fields[field] = field === 'related' ? [one.id, other.id] : one.id;
      fields[`${field}Tags`] = field === 'related' ? [one.tag, other.tag] : one.tag;
    }
    return fields;
  }

  async function create(tx, writer: Writer, store: string, rows: any[]) {
    const mark = ++marks;
    const key = newKey(mark, rows);
    // Notes hold nothing but a tag that many share, so that one could be taken for another.
    const tagOfNote = app.notes === 'alike' ? 'note' : name;
    const tag = store === 'notes' ? tagOfNote : `${name}${mark}${random.pick(['', '!'])}`;
    const fields = store === 'notes' ? {} : { [name]: mark, ...(await someReferences(tx, store)) };
    if (store !== 'notes') Object.assign(fields, { urgent: random.chance(0.5), title: `${tag} ` });
    await tx.objectStore(store).add({ id: key, tag, ...fields });
    note(writer, { kind: 'create', store, tag, key, mark, refersTo: tagsIn(store, fields) });
  }

  async function edit(tx, writer: Writer, store: string, row) {
    const { id: key, tag } = row;
    const document = `${store}/${key} ${tag}`;
    if (isPrivate(tag)) openForms.closeInOtherTabs(writer.connection, document);
    const forms = openForms.of(writer.connection);
    const isFromForm = forms.has(document) && random.chance(0.7);
    const read = isFromForm ? forms.get(document) : row;
    const mark = ++marks;
    const value = { ...read, [name]: mark, [writer.tab]: mark, editedTag: `${tag} ${name}${mark}` };
    Object.assign(value, await someReferences(tx, store));
    if ('urgent' in read && !isFromForm && random.chance(0.3)) value.urgent = !read.urgent;
    if (mergesDeeply)
      value.checks = [...(read.checks ?? []).filter(({ id }) => id !== name), { id: name, mark }];
    if (isFromForm) forms.set(document, value);
    await tx.objectStore(store).put(value);
    const passesForRow = read.version === row.version && read.editedTag !== row.editedTag;
    const refersTo = tagsIn(store, value);
    note(writer, { kind: 'edit', store, tag, key, mark, refersTo, isFromForm, passesForRow });
  }

  function openSomeForms({ connection }: Writer, store: string, rows: any[]) {
    const forms = openForms.of(connection);
    for (const row of rows) {
      const document = `${store}/${row.id} ${row.tag}`;
      if (random.chance(forms.has(document) ? 0.1 : 0.6)) forms.set(document, row);
    }
  }

  async function writeOne(tx, writer: Writer) {
    const store = random.pick([...STORES, 'tasks', 'projects']);
    const rows = await rowsOf(tx, store);
    if (store === 'notes') return create(tx, writer, store, rows);
    const editable = rows.filter(({ tag }) => !isPrivate(tag) || tag.startsWith(name));
    if (app.hasForms) openSomeForms(writer, store, editable);
    if (!editable.length || random.chance(0.35)) return create(tx, writer, store, rows);

    // Half of the time the oldest that is not private, so that the devices' edits meet.
    const common = editable
      .filter(({ tag }) => !isPrivate(tag))
      .sort((a, b) => (a.made ?? 1e9) - (b.made ?? 1e9));
    if (common.length && random.chance(0.5)) return edit(tx, writer, store, common[0]);
    const row = random.pick(editable);
    if (random.chance(0.65)) return edit(tx, writer, store, row);
    await tx.objectStore(store).delete(row.id);
    note(writer, { kind: 'delete', store, tag: row.tag, key: row.id, mark: ++marks });
  }

  /** Creates enough tasks at once to fill a pack. */
  async function writeInBulk(tx, writer: Writer) {
    const rows = await rowsOf(tx, 'tasks');
    const tasks = [];
    while (tasks.length < 2.5 * PACK_SIZE) {
      const mark = ++marks;
      const [key, tag] = [newKey(mark, rows), `${name}${mark}`];
      const task = { id: key, tag, [name]: mark, ...(await someReferences(tx, 'tasks')) };
      tasks.push(task);
      note(writer, { kind: 'create', store: 'tasks', tag, key, mark, refersTo: tagsIn('tasks', task) });
    }
    await Promise.all(tasks.map((task) => tx.objectStore('tasks').add(task)));
  }

  return { writes, writeOne, writeInBulk };
}
