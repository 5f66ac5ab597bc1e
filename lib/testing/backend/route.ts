// What the plain protocol's routes, the CRUD API's and those for files have in common.
import { answerOf, Refusal } from '../../protocol/refusal.js';
import type { BatchResult } from '../../protocol/wire.js';
import { resultOf } from './documents.js';
import type { Call } from './faults.js';

/** A request whose body has been read. */
export interface Incoming {
  method: string;
  headers: Headers;
  /** The part of the URL's path behind the base URL. */
  path: string;
  params: URLSearchParams;
  bytes: Uint8Array;
  text: string;
}

/** A call, and how the backend answers it if no control interferes. */
export interface Step {
  call: Call;
  answer(): BatchResult;
}

/** What a request asks for. Nothing has happened yet. */
export type Route =
  { kind: 'single' | 'batch' | 'feed'; steps: Step[] } | { kind: 'refused'; result: BatchResult };

export const resultOfRefusal = (refusal: Refusal): BatchResult => resultOf(answerOf(refusal));

export const refused = (refusal: Refusal): Route => ({ kind: 'refused', result: resultOfRefusal(refusal) });

export const noRoute = ({ method, path }: Incoming): Route =>
  refused(new Refusal(404, 'no_route', `No route for ${method} ${path}.`));

/** Gives `routeOf` the decoded segments of a path and the parsed body, or refuses if either is malformed. */
export function routeParsed(
  path: string,
  text: string,
  routeOf: (segments: string[], body: unknown) => Route,
): Route {
  let segments: string[];
  let body: unknown;
  try {
    segments = path.split('/').slice(1).map(decodeURIComponent);
    body = text ? JSON.parse(text) : undefined;
  } catch (error) {
    return refused(new Refusal(400, 'malformed', String(error)));
  }
  return routeOf(segments, body);
}
