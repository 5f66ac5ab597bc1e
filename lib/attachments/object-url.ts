import { Observable } from 'rxjs';

/** What a browser shows without running it. SVG is not among them. */
const INERT_TYPE = /^((image|video|audio)\/[\w.-]+|application\/pdf|text\/plain)$/;

/**
 * An object URL for as long as it is subscribed to. Such a URL has the app's origin, so a page that another user
 * attached would run there if it were opened. Any type that could is therefore offered as a download.
 */
export const objectUrlOf = (blob: Blob): Observable<string> =>
  new Observable((subscriber) => {
    const [essence] = blob.type.split(';');
    const type = INERT_TYPE.test(essence) ? essence : 'application/octet-stream';
    const url = URL.createObjectURL(new Blob([blob], { type }));
    subscriber.next(url);
    return () => URL.revokeObjectURL(url);
  });
