import type { Page } from '../../protocol/wire.js';
import { type View, viewId } from '../access/realms.js';
import { digestOf } from '../digest.js';
import { formatStamp } from '../stamp.js';
import type { Gap, History, StoredPage } from '../storage/storage.js';

// Whether a device's past is the database's. Stamps rise with the time, and the first write after a restore notes the
// gap since the restored clock. So a stamp that the database has lost lies in a gap, or above the clock.

/** A device has copies with these two stamps, and maybe with some between. */
export interface Span {
  from: number;
  to: number;
}

/** What a poll tells of its device. */
export interface Position {
  /** The cursor's stamp, or 0. */
  after: number;
  checkpoint: string | undefined;
  seen: Span[];
}

/** Whose documents a device holds, as two digests, and the stamp up to which it needs no tombstone. */
interface Checkpoint {
  stamp: number;
  scope: string;
  view: string;
}

type Signals = Pick<Page, 'checkpoint' | 'resync' | 'lost'>;

const formatCheckpoint = ({ stamp, scope, view }: Checkpoint): string => `${stamp}.${scope}.${view}`;

/** One that cannot be read counts as another scope's, which a resync mends. */
function parseCheckpoint(text: string): Checkpoint {
  const [, stamp = 0, scope = '', view = ''] = /^(\d{1,16})\.([\w-]+)\.([\w-]+)$/.exec(text) ?? [];
  return { stamp: Number(stamp), scope, view };
}

const checkpointOf = ({ checkpoint }: Position): Checkpoint | undefined =>
  checkpoint ? parseCheckpoint(checkpoint) : undefined;

/** The stamp up to which a device has pulled, or 0. */
const pulledUpTo = (position: Position): number =>
  Math.max(position.after, checkpointOf(position)?.stamp ?? 0);

/** All the stamps that the device has had from the server. */
function spansOf(position: Position): Span[] {
  const stamps = [position.after, checkpointOf(position)?.stamp ?? 0].filter((stamp) => stamp > 0);
  return [...stamps.map((stamp) => ({ from: stamp, to: stamp })), ...position.seen];
}

/** No gap that ends before this stamp concerns the device. */
export const oldestStamp = (position: Position): number =>
  Math.min(Number.MAX_SAFE_INTEGER, ...spansOf(position).map(({ from }) => from));

/** The gaps in which the device may hold copies, if it is known to have had a stamp in one. */
function lostStamps(spans: Span[], { clock, gaps }: History): Gap[] | undefined {
  const newest = Math.max(0, ...spans.map(({ to }) => to));
  const all = newest > clock ? [...gaps, { after: clock, upTo: newest }] : gaps;
  const isHit = ({ after, upTo }: Gap): boolean => spans.some(({ from, to }) => to > after && from <= upTo);
  return all.some(isHit) ? all : undefined;
}

function resyncOf(position: Position, current: Checkpoint, history: History): Omit<Signals, 'checkpoint'> {
  const earlier = checkpointOf(position);
  // Another scope's stamps say nothing here, and its documents must not be offered for sending again.
  if (earlier && earlier.scope !== current.scope) return { resync: 'realms' };

  const gaps = lostStamps(spansOf(position), history);
  if (gaps) {
    const lost = gaps.map(({ after, upTo }) => ({ after: formatStamp(after), upTo: formatStamp(upTo) }));
    return { resync: 'restored', lost };
  }

  // A cursor without a checkpoint is from a server that had no realms.
  const earlierView = earlier?.view ?? (position.after ? digestOf(viewId(undefined)) : current.view);
  if (earlierView !== current.view) return { resync: 'realms' };

  const needsFrom = Math.min(pulledUpTo(position) || Infinity, ...position.seen.map(({ from }) => from));
  return history.purged > needsFrom ? { resync: 'purged' } : {};
}

/** The fields of a page by which a device learns that it must pull from the start. */
export function signalsOf(position: Position, scope: string, view: View, page: StoredPage): Signals {
  const { history, hasMore } = page;
  // A device that starts with nothing needs no tombstone from before its first page.
  const stamp = (hasMore && pulledUpTo(position)) || history.clock;
  const current = { stamp, scope: digestOf(scope), view: digestOf(viewId(view)) };
  return { checkpoint: formatCheckpoint(current), ...resyncOf(position, current, history) };
}
