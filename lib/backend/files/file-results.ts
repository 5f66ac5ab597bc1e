// What the reply to an upload or a download means.
import { isAttachment, type Attachment } from '../../protocol/attachment.js';
import type { Fields } from '../../protocol/wire.js';
import { detailsOf, mayBeFromElsewhere, isPassing, setbackOf } from '../http/outcomes.js';
import { isOk, readReply, type Reply } from '../http/reply.js';
import type { TransferFailure } from './file-sync.js';

/** `fields` join the file's reference. */
export type UploadResult = { outcome: 'uploaded'; fields: Fields } | TransferFailure;
export type DownloadResult = { outcome: 'downloaded'; blob: Blob } | TransferFailure;

/** What a reply that is no success means for a transfer. */
export function failureOf(reply: Reply): TransferFailure {
  if (isPassing(reply)) return setbackOf(reply);
  return { ...detailsOf(reply), outcome: 'refused', doubtful: mayBeFromElsewhere(reply) };
}

export function uploadResult(reply: Reply, { $attachment: id }: Attachment): UploadResult {
  const { body, status, redirectedTo, isWebPage } = reply;
  if (!isOk(reply)) return failureOf(reply);
  if (isWebPage) return setbackOf(reply, 'answered a web page');
  const namesFile = isAttachment(body) && body.$attachment === id;
  // A redirect may have turned the upload into a GET.
  if (redirectedTo !== undefined && status === 200 && !namesFile) {
    return setbackOf(reply, `was redirected to ${redirectedTo}`);
  }
  return { outcome: 'uploaded', fields: {} };
}

/** Through the browser's own `blob()`, which can keep a large file on disk. */
function readBlob(response: Response, onProgress?: (bytes: number) => void): Promise<Blob> {
  // Some stand-ins for `fetch` give no stream.
  if (!onProgress || !response.body?.pipeThrough) return response.blob();
  let bytes = 0;
  const counter = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, controller) {
      bytes += chunk.length;
      onProgress(bytes);
      controller.enqueue(chunk);
    },
  });
  return new Response(response.body.pipeThrough(counter)).blob();
}

export async function downloadResult(
  request: string,
  response: Response,
  onProgress?: (bytes: number) => void,
): Promise<DownloadResult> {
  if (!response.ok) return failureOf(await readReply(request, response));
  return { outcome: 'downloaded', blob: await readBlob(response, onProgress) };
}
