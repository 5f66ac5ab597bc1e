// A process of run.mjs. It answers each seed that it is sent with the outcome of its simulation.
import { pathToFileURL } from 'node:url';
import { inspect } from 'node:util';
import './fast-clone.mjs';

const loading = import(pathToFileURL(process.argv[2]));

process.on('disconnect', () => process.exit());
process.on('message', async (seed) => {
  const { simulate } = await loading;
  try {
    process.send({ trace: await simulate(seed) });
  } catch (error) {
    process.send({ trace: error.trace ?? [], failure: error.message, cause: inspect(error.cause) });
  }
});
