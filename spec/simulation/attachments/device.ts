import { attachmentsIn, createAttachments, type Attachment } from '../../../lib/attachments/index.js';
import { openDB, SyncManager, update, type SyncOptions } from '../../../lib/index.js';
import { fetchThrough } from './network.js';
import { contentOf, urlOf, type World } from './world.js';

const ownStorage = (fetch: ReturnType<typeof fetchThrough>) => ({
  async upload(body: Blob, attachment: Attachment, { signal }) {
    const { ok, status } = await fetch(urlOf(attachment), { method: 'PUT', body, signal });
    if (!ok) throw Object.assign(new Error('The upload failed'), { status });
    return { url: urlOf(attachment) };
  },
  // A reference from before the upload has no `url`, and its file may have been evicted since.
  download: (attachment, { signal }) => fetch(attachment.url ?? urlOf(attachment), { signal }),
});

/** A browser profile with one or two tabs, whose user adds photos to albums and looks at those of others. */
export async function createDevice(world: World, name: string, options: SyncOptions) {
  const { time, random, trace } = world;
  const cacheBytes = random.pick([0, 60, 1e6]);
  /** The files that a committed write has put into a document. */
  const attached: Attachment[] = [];
  let count = 0;

  async function openTab(index: number) {
    const db = await openDB<any>(name, 1, {
      upgrade: (db) => db.createObjectStore('albums', { keyPath: 'id' }),
    });
    const { scheduler } = time;
    let hasCrashed = false;
    function crash() {
      if (hasCrashed || !world.faultRate) return;
      hasCrashed = true;
      trace.push(`${time.now()} ${name}.${index} crashes`);
      db.close();
      tabs[index] = time.sleep(random.below(300)).then(() => openTab(index));
    }
    const fetch = fetchThrough(world, `${name}.${index}`, crash);
    const files = createAttachments(db, {
      scheduler,
      cacheBytes,
      ...(world.hasOwnStorage && ownStorage(fetch)),
    });
    const sync = new SyncManager(db, 'http://localhost', {
      ...options,
      scheduler,
      fetch,
      attachments: files,
    });
    sync.start();
    return { db, files, sync, crash, hasCrashed: () => hasCrashed };
  }

  type Tab = Awaited<ReturnType<typeof openTab>>;
  const tabs: Promise<Tab>[] = Array.from({ length: 1 + random.below(2) }, (_, index) => openTab(index));

  async function addPhoto({ db, files }: Tab) {
    const file = { name: `${name}${++count}` };
    const isNew = !attached.length || random.chance(0.85);
    const photo = isNew ? await files.add(new File([contentOf(file)], file.name)) : random.pick(attached);
    const id = random.pick(['shared', name, file.name]);
    const withPhoto = ({ photos, ...album }) => ({
      ...album,
      photos: [...photos.filter(({ $attachment }) => $attachment !== photo.$attachment), photo],
    });
    if (!(await update(db, 'albums', id, withPhoto))) await db.add('albums', { id, photos: [photo] });
    attached.push(photo);
  }

  async function look({ db, files }: Tab) {
    const photo = random.pick(attachmentsIn(await db.getAll('albums')));
    const blob = photo && (await files.get(photo).catch(() => undefined));
    const text = blob && (await time.outside(() => blob.text()));
    if (blob && text !== contentOf(photo)) world.violations.push(`${name} got "${text}" for ${photo.name}`);
  }

  async function act() {
    const tab = await random.pick(tabs);
    try {
      await random.pick([addPhoto, addPhoto, addPhoto, look, look, tab.crash])(tab);
    } catch (error) {
      // A poll may bring an album between the look for it and its `add`.
      if (!tab.hasCrashed() && (error as Error).name !== 'ConstraintError') throw error;
    }
  }

  return { name, tabs, attached, act };
}

export type Device = Awaited<ReturnType<typeof createDevice>>;
