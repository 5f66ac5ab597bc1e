import { setParams } from '../http/query.js';

/** Stands in for the page's origin, so that `URL` can work on addresses such as `/api/tasks`. */
const NO_ORIGIN = 'http://relative.invalid';

/** The query of an address, which may be relative. */
export const queryOf = (address: string): URLSearchParams => new URL(address, NO_ORIGIN).searchParams;

/** The path of an address, without a slash at its end. */
export const pathnameOf = (address: string): string =>
  new URL(address, NO_ORIGIN).pathname.replace(/\/$/, '');

/** An address with these query parameters, in place of those of the same names. */
export function withQuery(address: string, params: Record<string, string | string[]> = {}): string {
  if (!Object.keys(params).length) return address;
  const query = queryOf(address);
  setParams(query, params);
  // Some servers do not take a plus sign for a space.
  return `${address.split('?')[0]}?${query.toString().replaceAll('+', '%20')}`;
}

/** The target of `rel="next"` in a `Link` header. */
export function nextInLinkHeader(header: string | null): string | undefined {
  for (const [, target, attributes] of (header ?? '').matchAll(/<([^>]*)>([^<]*)/g)) {
    const [, quoted, bare] = /;\s*rel\s*=\s*(?:"([^"]*)"|([^\s,;]+))/i.exec(attributes) ?? [];
    if ((quoted ?? bare)?.toLowerCase().split(' ').includes('next')) return target;
  }
  return undefined;
}

/**
 * Where to ask for the page that `link` names, given the address of the page that holds it. The link's origin is never
 * used: behind a proxy it is wrong, and credentials must not go to another one.
 */
export function follow(link: string, address: string): string {
  const current = new URL(address, NO_ORIGIN);
  const { pathname, search } = new URL(link, current);
  // The same list, perhaps without a prefix that a proxy took off. Interceptors know it as the app wrote it.
  if (current.pathname.endsWith(pathname)) return address.split('?')[0] + search;
  const [origin = ''] = /^(\w+:)?\/\/[^/?]*/.exec(address) ?? [];
  // With any other number of slashes at its start, a path could name a host.
  return `${origin}/${pathname.replace(/^[/\\]+/, '')}${search}`;
}
