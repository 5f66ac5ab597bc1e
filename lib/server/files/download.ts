import { quote, Refusal } from '../../protocol/refusal.js';
import type { Caller } from '../access/caller.js';
import type { Files, StoredFile } from '../storage/files.js';
import { mayDownload } from './access.js';

/** A file of another realm is answered like one that does not exist. */
export async function findFile(files: Files, caller: Caller, id: string): Promise<StoredFile> {
  const [file] = await files.find(caller.scope, [id]);
  if (file && (await mayDownload(files, caller, file))) return file;
  throw new Refusal(404, 'no_attachment', `There is no attachment ${quote(id)}.`);
}

/** Reads a chunk only when the client has taken the last one. It fails rather than end short. */
export function streamFile(files: Files, file: StoredFile): ReadableStream<Uint8Array> {
  let position = 0;
  let sent = 0;
  return new ReadableStream<Uint8Array>(
    {
      async pull(controller) {
        if (sent === file.size) return controller.close();
        const chunk = await files.readChunk(file, position++);
        if (!chunk) throw new Error(`The attachment ${quote(file.id)} was deleted while it was read.`);
        sent += chunk.length;
        controller.enqueue(chunk);
      },
    },
    { highWaterMark: 0 },
  );
}
