// node:http rather than fetch, which would take more of the cores than the server does.
import { Agent, request } from 'node:http';

const agent = new Agent({ keepAlive: true });

/** Resolves to the response once its headers are in. */
export const open = (url, scope, body) =>
  new Promise((resolve, reject) => {
    const headers = { 'x-scope': scope, 'content-type': 'application/json' };
    request(url, { agent, headers, method: body ? 'POST' : 'GET' }, (response) =>
      resolve(response.setEncoding('utf8')),
    )
      .on('error', reject)
      .end(body && JSON.stringify(body));
  });

/** The body of a 2xx. */
export async function send(url, scope, body) {
  const response = await open(url, scope, body);
  const text = await new Promise((resolve, reject) => {
    let all = '';
    response
      .on('data', (chunk) => (all += chunk))
      .on('end', () => resolve(all))
      .on('error', reject);
  });
  if (response.statusCode >= 300) throw new Error(`${response.statusCode} from ${url}: ${text}`);
  return text;
}

/** The median and the 99th percentile, as columns of a table. */
export function percentiles(times, label) {
  const sorted = Float64Array.from(times).sort();
  const at = (share) => sorted[Math.ceil(share * sorted.length) - 1].toFixed(1);
  return { [`${label}, median ms`]: at(0.5), '99th percentile ms': at(0.99) };
}
