import type { SyncError } from '../../backend/sync-error.js';
import type { Change } from '../../protocol/change.js';

/** Handles a reply that is no success, by calling one of its last three arguments, now or later. */
export type PushErrorHandler = (
  change: Change,
  response: Response,
  retryAfter: (delay: number) => void,
  discardLocalChange: () => void,
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- one handler serves all stores
  overrideRemoteChange: (entity: any) => void,
) => unknown;

/** The callbacks that the app has assigned to its manager. */
export interface Callbacks {
  onfetchsuccess(storeName: string, entities: unknown[], hasMore: boolean): unknown;
  onfetcherror(error: SyncError): unknown;
  onpushsuccess(change: Change): unknown;
  /** `onpusherror`, if the app has assigned one. */
  pushErrorHandler(): PushErrorHandler | undefined;
}
