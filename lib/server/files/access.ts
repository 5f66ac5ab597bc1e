import { quote, Refusal } from '../../protocol/refusal.js';
import type { Caller } from '../access/caller.js';
import { sees } from '../access/realms.js';
import type { Files, Referrer, StoredFile } from '../storage/files.js';

// A file has no realm of its own. It is seen wherever a document refers to it.

/** A caller as a file's `uploader`. */
export const uploaderOf = ({ user }: Pick<Caller, 'user'>): string => JSON.stringify(user ?? null);

const NOBODY = uploaderOf({});

/** Until a document takes a file up, it is its uploader's alone. */
export async function mayDownload(files: Files, caller: Caller, file: StoredFile): Promise<boolean> {
  if (!caller.view) return true;
  const referrers = await files.referrers(caller.scope, [file.id]);
  if (!referrers.length) return file.uploader === uploaderOf(caller);
  return referrers.some(({ realm, current }) => current && sees(caller.view, realm));
}

/** A former reference counts too: a device may have been offline while the file was taken out of its document. */
function mayRefer(caller: Caller, { uploader }: StoredFile, referrers: Referrer[]): boolean {
  if (uploader === NOBODY ? !referrers.length : uploader === uploaderOf(caller)) return true;
  return referrers.some(({ realm }) => sees(caller.view, realm));
}

/** Throws if a document with these references would open a file of another realm to its writer. */
export async function checkReferences(files: Files, caller: Caller, ids: string[]): Promise<void> {
  if (!caller.view || !ids.length) return;
  const stored = await files.find(caller.scope, ids);
  if (!stored.length) return;
  const referrers = new Map(stored.map(({ id }): [string, Referrer[]] => [id, []]));
  for (const referrer of await files.referrers(caller.scope, [...referrers.keys()])) {
    referrers.get(referrer.file)!.push(referrer);
  }
  const foreign = stored.find((file) => !mayRefer(caller, file, referrers.get(file.id)!));
  if (foreign) {
    throw new Refusal(
      403,
      'realm_forbidden',
      `The attachment ${quote(foreign.id)} is not in one of your realms.`,
    );
  }
}
