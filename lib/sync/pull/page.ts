import { fromWireKey, readKeyPath, type KeyPath } from '../../protocol/keys.js';
import { isFields } from '../../protocol/values.js';
import type { Fields } from '../../protocol/wire.js';
import { isOk, replyError, type Reply } from '../http.js';
import type { Offset, Settings } from '../options.js';

/** A page that has been checked. */
export interface PulledPage {
  rows: [key: IDBValidKey, copy: unknown][];
  hasMore: boolean;
  /** Absent if the page is empty. */
  cursor?: Offset;
}

/** Reads the reply to a poll, or throws an error that says what is wrong with it. */
export function parsePage(
  reply: Reply,
  storeKeyPath: KeyPath | null | undefined,
  { updatedAtAttribute, buildFetchParams }: Pick<Settings, 'updatedAtAttribute' | 'buildFetchParams'>,
): PulledPage {
  if (!isOk(reply)) throw replyError(reply);
  const { body } = reply;
  if (!isFields(body) || !Array.isArray(body.data)) {
    throw replyError(reply, `answered ${isFields(body) ? 'no "data" array' : 'no JSON object in UTF-8'}`);
  }
  const keyPath = storeKeyPath ?? 'id';
  const rows = body.data.map((copy: unknown, i): [IDBValidKey, unknown] => {
    const key = fromWireKey(readKeyPath(copy, keyPath));
    if (key === undefined) throw replyError(reply, `answered no valid "${keyPath}" in row ${i}`);
    return [key, copy];
  });
  const page: PulledPage = { rows, hasMore: !!body.hasMore };
  if (rows.length) {
    const [id, last] = rows.at(-1)!;
    page.cursor = { id, updatedAt: (last as Fields)[updatedAtAttribute] };
    // An app's own parameters may need the key alone.
    if (page.cursor.updatedAt == null && !buildFetchParams) {
      throw replyError(reply, `answered no "${updatedAtAttribute}": set updatedAtAttribute`);
    }
  }
  return page;
}
