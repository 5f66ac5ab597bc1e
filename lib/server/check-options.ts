import type { SyncServerOptions } from './options.js';

const KNOWN: Record<keyof SyncServerOptions, string> = {
  storage: 'object',
  authenticate: 'function',
  authorize: 'function',
  schemas: 'object',
  middleware: 'array',
  ordering: 'object',
  keyPaths: 'object',
  cors: 'object',
  allowedHosts: 'array',
  basePath: 'string',
  limits: 'object',
  log: 'function',
};

function typeNameOf(value: unknown): string {
  if (value === null) return 'null';
  return Array.isArray(value) ? 'array' : typeof value;
}

/** A misspelt `authenticate` must not give an open server. */
export function checkOptions(options: SyncServerOptions): void {
  if (typeof options?.storage?.commit !== 'function') {
    throw new TypeError('Option storage must be sqliteStorage(file) or postgresStorage(url).');
  }
  for (const [name, value] of Object.entries(options) as [keyof SyncServerOptions, unknown][]) {
    if (!Object.hasOwn(KNOWN, name)) {
      throw new TypeError(`There is no option "${name}". The options are: ${Object.keys(KNOWN).join(', ')}.`);
    }
    if (value === undefined || (name === 'ordering' && value === false)) continue;
    const type = typeNameOf(value);
    if (type !== KNOWN[name])
      throw new TypeError(`Option ${name} must be of type ${KNOWN[name]}, not ${type}.`);
  }
}
