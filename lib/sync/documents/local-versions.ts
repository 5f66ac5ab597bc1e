import { isTombstone, withVersion } from '../../protocol/documents.js';
import { isEqual, isFields, omit, versionOf } from '../../protocol/values.js';
import type { Settings } from '../options/settings.js';

/**
 * Each write on this device raises a version by one. A change from elsewhere raises it by this, so that an object
 * which has missed that change has a lower version however often it was saved.
 */
const FOREIGN_STEP = 1_000_000;

/** Gives a copy from a backend without versions its version on this device. `known` is the copy before it. */
export function numbered({ backend }: Settings, copy: unknown, known: unknown): unknown {
  if (!backend.unversioned || !isFields(copy) || isTombstone(copy)) return copy;
  const version = versionOf(known);
  if (!isFields(known) || version === undefined || isTombstone(known)) return withVersion(copy, 1);
  const isSame = isEqual(omit(copy, 'version'), omit(known, 'version'));
  return withVersion(copy, isSame ? version : version + FOREIGN_STEP);
}
