import { ask, checkFilesOf, type World } from './world.js';

/** Half of a body, and then a broken connection. */
function breakingOff(text: string) {
  const halves = [new TextEncoder().encode(text.slice(0, text.length / 2))];
  return new ReadableStream({
    pull: (controller) =>
      halves.length ? controller.enqueue(halves.pop()) : controller.error(new TypeError('Connection reset')),
  });
}

/** A tab's `fetch`. `crash` ends the tab; it is called at each stage of an upload. */
export function fetchThrough(world: World, name: string, crash: () => void) {
  const { time, random, trace } = world;
  const fault = () => random.chance(world.faultRate);

  // A rare long delay outlasts the client's timeout.
  async function travel() {
    await time.sleep(fault() ? random.below(random.pick([400, 4000])) : 1 + random.below(30));
    if (fault()) throw new TypeError('Failed to fetch');
  }

  async function upload(url: string, init: RequestInit) {
    const text = await time.outside(() => (init.body as Blob).text());
    if (fault()) crash();
    await travel();
    if (random.chance(world.faultRate / 3)) {
      world.refusedFiles.add(text);
      return new Response('Too large', { status: 413 });
    }
    if (fault()) {
      await ask(world, url, { ...init, body: breakingOff(text), duplex: 'half' } as RequestInit);
      throw new TypeError('Failed to fetch');
    }
    const reply = await ask(world, url, { ...init, body: text });
    trace.push(`${time.now()} ${name} {"file":"${text.slice(0, text.length / 5)}"} ${reply.status}`);
    if (reply.status >= 400) world.violations.push(`an upload of ${name} was refused: ${reply.text}`);
    if (fault()) crash();
    await travel();
    // Between the reply and the note of it, or between that and the change.
    if (fault()) time.after(random.below(8), crash);
    return new Response(reply.text, { status: reply.status });
  }

  async function download(url: string) {
    await travel();
    const { status, text } = await ask(world, url);
    await travel();
    if (status !== 200 || !fault()) return new Response(text, { status });
    return new Response(random.pick([breakingOff(text), text.slice(0, -1), '<html>Please sign in.</html>']));
  }

  async function document(url: string, init: RequestInit) {
    await travel();
    if (init.body) await checkFilesOf(world, JSON.parse(init.body as string), `${name} pushed a document`);
    const { status, text } = await ask(world, url, init);
    if (init.body) trace.push(`${time.now()} ${name} {"document":"${new URL(url).pathname}"} ${status}`);
    await travel();
    return new Response(text, { status });
  }

  async function exchange(url: string, init: RequestInit) {
    if (fault()) return new Response('Busy', { status: random.pick([500, 503, 429, 401]) });
    if (!url.includes('/_attachments/')) return document(url, init);
    return init.method === 'PUT' ? upload(url, init) : download(url);
  }

  // A request that the client gave up still travels on, as it does on a real network.
  return (url: string, { signal, ...init }: RequestInit) =>
    new Promise<Response>((resolve, reject) => {
      signal!.addEventListener('abort', () => reject(signal!.reason));
      const weight = init.body ? 1 : 0;
      world.underWay += weight;
      exchange(url, init)
        .finally(() => (world.underWay -= weight))
        .then(resolve, reject);
    });
}
