import type { IncomingMessage, ServerResponse } from 'node:http';
import { getRequestListener } from '@hono/node-server';
import type { ErrorBody } from '../../protocol/wire.js';
import type { Handler } from './routes.js';

/** A request handler for Node's `http`, and for Express's `app.use`. */
export type NodeListener = (request: IncomingMessage, response: ServerResponse) => void;

export function createListener(handler: Handler): NodeListener {
  const listener = getRequestListener(
    (request, { incoming, outgoing }) =>
      handler(request, {
        parsed: incoming.readableEnded ? { body: (incoming as { body?: unknown }).body } : undefined,
        hangUp: () => outgoing.destroy(),
      }),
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
