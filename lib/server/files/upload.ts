import { createHash, randomUUID } from 'node:crypto';
import { quote, Refusal } from '../../protocol/refusal.js';
import type { Caller } from '../access/caller.js';
import type { Files, StoredFile } from '../storage/files.js';
import { uploaderOf } from './access.js';

/** A transfer holds about this much in memory. */
const CHUNK_BYTES = 1024 * 1024;

type Content = Pick<StoredFile, 'size' | 'digest'>;

async function* inChunks(body: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
  let chunk = Buffer.allocUnsafe(CHUNK_BYTES);
  let filled = 0;
  for await (let piece of body) {
    while (piece.length) {
      const taken = Math.min(piece.length, CHUNK_BYTES - filled);
      chunk.set(piece.subarray(0, taken), filled);
      piece = piece.subarray(taken);
      filled += taken;
      if (filled < CHUNK_BYTES) continue;
      yield chunk;
      chunk = Buffer.allocUnsafe(CHUNK_BYTES);
      filled = 0;
    }
  }
  if (filled) yield chunk.subarray(0, filled);
}

/** Reads no faster than `keep` takes the chunks. */
async function receive(
  body: AsyncIterable<Uint8Array>,
  keep?: (position: number, chunk: Uint8Array) => Promise<void>,
): Promise<Content> {
  const hash = createHash('sha256');
  let size = 0;
  let position = 0;
  for await (const chunk of inChunks(body)) {
    hash.update(chunk);
    size += chunk.length;
    await keep?.(position++, chunk);
  }
  return { size, digest: hash.digest('base64') };
}

/** The same bytes may come again, since a client cannot know whether a lost reply was a success. */
function checkRepeat(stored: StoredFile | undefined, { digest }: Content): void {
  if (!stored) throw new Refusal(503, 'upload_lost', 'The upload was erased while it arrived.', 1);
  if (stored.digest !== digest) {
    const message = `The attachment ${quote(stored.id)} has other bytes, and cannot be replaced. Use a new id.`;
    throw new Refusal(422, 'attachment_exists', message);
  }
}

/** Stores a file, which nobody can find until it is whole. */
export async function uploadFile(
  files: Files,
  caller: Caller,
  id: string,
  body: AsyncIterable<Uint8Array>,
): Promise<{ size: number; created: boolean }> {
  const { scope } = caller;
  const earlier = await files.touch(scope, id);
  if (earlier) {
    checkRepeat(earlier, await receive(body));
    return { size: earlier.size, created: false };
  }

  const upload = { scope, upload: randomUUID() };
  await files.begin(upload);
  // If discarding fails too, a sweep finds the chunks.
  const discard = (): Promise<void> => files.discard(upload).catch(() => undefined);
  const content = await receive(body, (position, chunk) => files.writeChunk(upload, position, chunk)).catch(
    async (error: unknown) => {
      await discard();
      throw error;
    },
  );

  // A `finish` that throws may have taken effect, so the chunks stay.
  const created = await files.finish({ ...upload, ...content, id, uploader: uploaderOf(caller) });
  if (!created) {
    await discard();
    checkRepeat(await files.touch(scope, id), content);
  }
  return { size: content.size, created };
}
