// In the page: one file goes to the server, or comes from it.
import { expectEqual } from './checks.mjs';
import { time } from './time.mjs';

/** Bytes that nothing can compress. */
function randomFile(size) {
  const bytes = new Uint8Array(size);
  for (let at = 0; at < size; at += 65_536) crypto.getRandomValues(bytes.subarray(at, at + 65_536));
  return new Blob([bytes]);
}

const digestOf = async (blob) =>
  `${new Uint8Array(await crypto.subtle.digest('SHA-1', await blob.arrayBuffer()))}`;

export function create(subject) {
  let files, file, id, downloaded;
  return {
    async open(size, options) {
      files = await subject.open(options);
      file = randomFile(size);
      // A new Blob is still being handed to the browser's process.
      await digestOf(file);
    },
    async add() {
      id = await files.add(file);
    },
    async seed() {
      id = 'seeded';
      expectEqual('Status', (await fetch(`/_attachments/${id}`, { method: 'PUT', body: file })).status, 201);
    },
    upload: () => time(() => files.upload()),
    download: () => time(async () => (downloaded = await files.download(id, file.size))),
    async check() {
      const copy = downloaded ?? (await (await fetch(`/_attachments/${id}`)).blob());
      expectEqual('The digest', await digestOf(copy), await digestOf(file));
    },
  };
}
