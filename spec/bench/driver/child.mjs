import { fork } from 'node:child_process';
import { once } from 'node:events';
import { bundle } from './bundle.mjs';

/** Ends a run that hangs. */
export const STEP_TIMEOUT = 600_000;

/** Runs a module in a Node process of its own. `call(name, ...args)` calls an export, one call at a time. */
export function startChild(module, { readable }) {
  const file = bundle(
    `import * as module from './${module}'; import { expose } from './driver/expose.mjs'; expose(module);`,
    { platform: 'node', readable },
  );
  const child = fork(file, { execArgv: ['--expose-gc'], stdio: ['ignore', 2, 2, 'ipc'] });
  const exited = once(child, 'exit');

  async function call(name, ...args) {
    child.send({ name, args });
    const [{ result, error }] = await Promise.race([
      once(child, 'message', { signal: AbortSignal.timeout(STEP_TIMEOUT) }),
      exited.then(([code, signal]) => [{ error: `${module} ended with ${code ?? signal}` }]),
    ]);
    if (error) throw new Error(error);
    return result;
  }

  return {
    file,
    call,
    inspect: (method, params) => call('inspect', method, params),
    async close() {
      child.kill('SIGKILL');
      await exited;
    },
  };
}
