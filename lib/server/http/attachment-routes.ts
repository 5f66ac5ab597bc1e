import { quote, Refusal } from '../../protocol/refusal.js';
import { findFile, streamFile } from '../files/download.js';
import { isFileId } from '../files/references.js';
import { uploadFile } from '../files/upload.js';
import { shuttingDown } from '../in-flight.js';
import { attachmentAllowance } from './allowances.js';
import { streamBody } from './body.js';
import { type Call, type Route, targetOf } from './call.js';
import { fileReply, jsonReply } from './replies.js';

function fileIdOf(call: Call): string {
  const { key } = targetOf(call);
  if (isFileId(key)) return key;
  const message = `An attachment's id is 1 to 128 of A-Z, a-z, 0-9, "-", "_", "." and "~". Got ${quote(key)}.`;
  throw new Refusal(400, 'invalid_attachment_id', message);
}

/** A shutdown does not wait for a client's slow link. */
async function* untilClosing(
  body: AsyncIterable<Uint8Array>,
  closing: AbortSignal,
): AsyncIterable<Uint8Array> {
  for await (const piece of body) {
    if (closing.aborted) throw shuttingDown();
    yield piece;
  }
}

export const putAttachment: Route = async ({ storage, limits, rateLimit, closing }, call) => {
  const { request, platform, caller } = call;
  const id = fileIdOf(call);
  const body = streamBody(request, platform, attachmentAllowance(limits));
  rateLimit.take(caller.scope);
  const { size, created } = await uploadFile(storage.files, caller, id, untilClosing(body, closing));
  return jsonReply({ status: created ? 201 : 200, body: JSON.stringify({ $attachment: id, size }) });
};

export const getAttachment: Route = async ({ storage }, call) => {
  const file = await findFile(storage.files, call.caller, fileIdOf(call));
  return fileReply(streamFile(storage.files, file), file.size);
};
