import type { IncomingMessage, ServerResponse } from 'node:http';
import { getRequestListener } from '@hono/node-server';
import type { ErrorBody } from '../../protocol/wire.js';
import { settlesWithin } from '../in-flight.js';
import type { Platform } from './body.js';
import type { Handler } from './routes.js';

/** A request handler for Node's `http`, and for Express's `app.use`. */
export type NodeListener = (request: IncomingMessage, response: ServerResponse) => void;

/** Ms for which the rest of a refused body is read and dropped. */
const LINGER = 5 * 60 * 1000;

/** What an earlier handler made of the body, as bytes where those can be told. */
function parsedBody(incoming: IncomingMessage & { body?: unknown }): Platform['parsed'] {
  if (!incoming.readableEnded) return undefined;
  // express.json() makes `{}` of an empty body.
  if (!incoming.readableDidRead) return { body: Buffer.alloc(0) };
  // express.text() keeps the text. A string that was parsed from JSON is shorter, by its quotes at least.
  const { body, headers } = incoming;
  const isText =
    typeof body === 'string' &&
    !headers['content-encoding'] &&
    Buffer.byteLength(body) === Number(headers['content-length']);
  return { body: isText ? Buffer.from(body) : body };
}

/**
 * Sends a refusal whole and at once, but ends it only when the request has. A browser reads no reply while it sends,
 * and takes a connection that closes meanwhile for a network error, which it would retry for ever.
 */
async function lingering(refusal: Response, rest: ReadableStream): Promise<Response> {
  const bytes = new Uint8Array(await refusal.arrayBuffer());
  refusal.headers.set('Content-Length', `${bytes.length}`);
  const body = new ReadableStream({
    start: (controller) => controller.enqueue(bytes),
    async pull(controller) {
      await settlesWithin(LINGER, rest.pipeTo(new WritableStream()));
      controller.close();
    },
  });
  return new Response(body, refusal);
}

export function createListener(handler: Handler): NodeListener {
  const listener = getRequestListener(
    async (request, { incoming, outgoing }) => {
      const parsed = parsedBody(incoming as IncomingMessage);
      const response = await handler(request, { parsed, hangUp: () => outgoing.destroy() });
      const isEarly = response.status >= 400 && !incoming.complete && !incoming.destroyed;
      return isEarly && request.body ? lingering(response, request.body) : response;
    },
    {
      // By default it would replace the global Request and Response of the app that mounts the server.
      overrideGlobalObjects: false,
      // Reached when the host or the path makes no URL.
      errorHandler(error) {
        if ((error as Error).name !== 'RequestError') throw error;
        const body: ErrorBody = { error: 'invalid_url', message: `${(error as Error).message}.` };
        return Response.json(body, { status: 400 });
      },
    },
  );
  return (request, response) => void listener(request, response).catch(() => response.destroy());
}
