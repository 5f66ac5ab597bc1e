import type { RejectedChange } from '../../lib/index.js';
import type { Answered } from './network.js';
import { causesOfConflict, type Causes } from './rejections.js';

/** What had happened by the time of a rejection. */
export interface Past {
  device: string;
  policy: unknown;
  answers: Answered[];
  /** The device itself has deleted the document, so its later writes may not know what the server has. */
  wasDeletedHere: boolean;
  /** Something other than a device's request has changed it: another tab, or the server's operator. */
  wasChangedOtherwise: boolean;
  /** Its quota has been full, so its row may lack the version of its own last write. */
  mayLagBehind?: boolean;
}

/** The causes that a run against synclane's server has given for rejecting a change. */
export function causesIn(past: Past, { operation, storeName, key, value, cause }: RejectedChange): Causes {
  const answers = past.answers.filter(({ document }) => document === `${storeName}/${key}`);
  const own = answers.filter(({ device }) => device === past.device);
  const applied = answers.filter(({ status }) => status < 300);
  // A delete falls with the create before it.
  const wasRefused = own.some(
    ({ status, mark }) => status === 403 && (operation === 'delete' || mark === value.mark),
  );
  const wasHiddenByProxy = cause.status === 404 && own.filter(({ isProxy }) => isProxy).length > 1;
  // Its own create, whose reply was lost and whose repetition was refused, is one for the changes that follow.
  const wasDisowned = own.some(
    ({ status }, i) => status === 201 && own.slice(i).some((later) => later.status === 403),
  );
  const hasRival =
    applied.some(({ device }) => device !== past.device) || past.wasDeletedHere || past.wasChangedOtherwise;
  return {
    refused: wasRefused || wasHiddenByProxy,
    deleted: applied.some(({ isDelete }) => isDelete) || past.wasDeletedHere || wasHiddenByProxy,
    exists: hasRival || wasDisowned,
    ...causesOfConflict(past.policy, hasRival || (!!past.mayLagBehind && applied.length > 0)),
  };
}
