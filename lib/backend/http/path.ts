import { isPathSegment } from '../../protocol/keys.js';

/** The URL path with these segments, percent-encoded. Throws a `URIError` if no URL can hold one of them. */
export function joinPath(segments: string[]): string {
  if (!segments.every(isPathSegment))
    throw new URIError(`A URL path cannot hold ${JSON.stringify(segments)}`);
  return `/${segments.map(encodeURIComponent).join('/')}`;
}
