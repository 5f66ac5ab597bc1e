import { attachmentsIn } from '../../../lib/attachments/index.js';
import type { World as Base } from '../network.js';

export interface World extends Pick<Base, 'time' | 'random' | 'server' | 'faultRate' | 'trace'> {
  /** Whether the app has its own `upload` and `download`, which add a `url` to references and read it. */
  hasOwnStorage: boolean;
  /** Requests that still travel, also those that the client has given up. */
  underWay: number;
  /** The contents of the files whose upload was refused. */
  refusedFiles: Set<string>;
  /** Broken promises. They cannot be thrown through `fetch`, whose errors the library retries. */
  violations: string[];
}

/** A file's content follows from its name, so any copy can be checked. */
export const contentOf = ({ name }: { name?: string }) => `<${name}>`.repeat(5);

export const urlOf = ({ $attachment }: { $attachment: string }) =>
  `http://localhost/_attachments/${$attachment}`;

/** Asks the server, past the network. */
export const ask = ({ time, server }: World, url: string, init?: RequestInit) =>
  time.outside(async () => {
    const response = await server.fetch(new Request(url, init));
    return { status: response.status, text: await response.text() };
  });

/** Notes each file of a value that the server does not have whole, or whose reference lacks what its upload gave. */
export async function checkFilesOf(world: World, value: unknown, where: string) {
  for (const file of attachmentsIn(value)) {
    const { text } = await ask(world, urlOf(file));
    if (text !== contentOf(file)) world.violations.push(`${where} without its file ${file.name}`);
    if (world.hasOwnStorage && file['url'] !== urlOf(file)) {
      world.violations.push(`${where} without the url of ${file.name}`);
    }
  }
}
