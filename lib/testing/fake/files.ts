import { defaultIfEmpty, defer, filter, forkJoin, map, take, throwIfEmpty, type Observable } from 'rxjs';
import { checkAttachment, referenceFor } from '../../attachments/reference.js';
import type { Attachment } from '../../attachments/types.js';
import type { Files } from '../../service/files.js';
import { closedError } from './lifetime.js';
import type { FakeState } from './state.js';
import type { FakeControls } from './types.js';

/** Emits the file once the device has it. */
function watchFile(state: FakeState, attachment: Attachment): Observable<Blob> {
  return defer(() => {
    const id = checkAttachment(attachment).$attachment;
    return state.life.query(() => state.device.files.get(id)).pipe(filter(Boolean));
  });
}

/** Ids and URLs are predictable, so that a marble test can name them. */
export function fileMembers(state: FakeState): Files {
  const { life } = state;
  const whenThere = (attachment: Attachment): Observable<Blob> =>
    watchFile(state, attachment).pipe(take(1), throwIfEmpty(closedError));
  let count = 0;

  return {
    add: (blob) =>
      state.write((device) => {
        count++;
        const attachment = referenceFor(blob, `file-${count}`);
        device.files.set(attachment.$attachment, blob);
        return attachment;
      }),
    get: (attachment) => life.task(() => whenThere(attachment)),
    url$: (attachment) => watchFile(state, attachment).pipe(map(() => `blob:fake/${attachment.$attachment}`)),
    prefetch: (attachments) =>
      life.task(() =>
        forkJoin(Array.from(attachments, whenThere)).pipe(
          map(() => undefined),
          defaultIfEmpty(undefined),
        ),
      ),
    progress$: life.query(() => state.transfers),
  };
}

export const fileControls = (state: FakeState): Pick<FakeControls, 'pullFile' | 'setProgress'> => ({
  pullFile(attachment, blob = new Blob([], { type: attachment.type })) {
    state.device.files.set(checkAttachment(attachment).$attachment, blob);
    state.life.changed();
  },
  setProgress(transfers) {
    state.transfers = transfers;
    state.life.changed();
  },
});
