import { VIEW_HEADER } from '../../protocol/wire.js';
import type { Viewed } from '../backend.js';

/** What a reply says of its caller's view. */
export function viewIn({ headers }: Response): Viewed {
  const view = headers.get(VIEW_HEADER);
  return view === null ? {} : { view };
}
