import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { request } from 'node:http';

const MiB = 1024 * 1024;
const SIZE = 100;
const AT_ONCE = 10;

async function upload(url, bytes) {
  const outgoing = request(url, { method: 'PUT', headers: { 'x-scope': 'bench' } }).end(bytes);
  const [response] = await once(outgoing, 'response');
  assert.equal(response.resume().statusCode, 201);
}

async function download(url) {
  const [response] = await once(request(url, { headers: { 'x-scope': 'bench' } }).end(), 'response');
  let received = 0;
  for await (const chunk of response) received += chunk.length;
  assert.equal(received, SIZE * MiB);
}

/** MiB per second of these transfers together. */
async function rateOf(urls, transfer) {
  const start = performance.now();
  await Promise.all(urls.map(transfer));
  return Math.round((urls.length * SIZE * 1000) / (performance.now() - start));
}

/** The most memory that a process has had, in MiB. Only Linux tells. */
const peakMemory = (pid) =>
  Math.round(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1] / 1024);

/** Uploads and downloads one file, and then ten at once. */
export async function measureFiles({ storage, urls: [url], pid }) {
  const bytes = randomBytes(SIZE * MiB);
  const [one, ...many] = Array.from({ length: 1 + AT_ONCE }, (_, n) => `${url}/_attachments/file${n}`);
  return {
    Storage: storage,
    'Memory at rest, MiB': peakMemory(pid),
    'Upload, MiB/s': await rateOf([one], (to) => upload(to, bytes)),
    'Download, MiB/s': await rateOf([one], download),
    'Ten uploads, MiB/s': await rateOf(many, (to) => upload(to, bytes)),
    'Ten downloads, MiB/s': await rateOf(many, download),
    'Peak memory, MiB': peakMemory(pid),
  };
}
