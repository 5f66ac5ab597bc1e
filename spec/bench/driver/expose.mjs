import { Session } from 'node:inspector/promises';

let session;

function inspect(method, params) {
  if (!session) (session = new Session()).connect();
  return session.post(method, params ?? undefined);
}

/** The child's side of `startChild`. */
export function expose(module) {
  const functions = { ...module, inspect };
  process.on('disconnect', () => process.exit());
  process.on('message', async ({ name, args }) => {
    try {
      process.send({ result: await functions[name](...args) });
    } catch (error) {
      process.send({ error: error.message });
    }
  });
}
