import { format } from 'node:util';
import { IDBFactory } from 'fake-indexeddb';
import 'fake-indexeddb/auto';
import ts from 'typescript';
import { createMemoryBackend } from '../../lib/testing/index.js';
import { ENTRIES } from './compile.js';

const AsyncFunction = (async () => {}).constructor as any;

/** What a sample says that it prints: the comment behind each `console.log`. */
export const promisedLines = (code: string) =>
  [...code.matchAll(/console\.log\(.*; \/\/ (.*)/g)].map(([, line]) => line);

/** The library, with each database and service that it opens noted in `opened`. */
function closable(library: any, opened: any[]) {
  const noting =
    (open: any) =>
    (...args: unknown[]) => {
      opened.push(open(...args));
      return opened.at(-1);
    };
  return { ...library, openDB: noting(library.openDB), createSynclane: noting(library.createSynclane) };
}

/**
 * Runs a sample on an empty device, with an empty memory backend at `/api`, and gives the lines that it prints.
 * That is a CRUD API if the sample imports `synclane/rest`. The tests that it declares are run too, and so is `use`,
 * with what it exports.
 */
export async function runSample(code: string, use?: (exports: any) => Promise<void>) {
  const lines: string[] = [];
  const exports = {};
  const opened: any[] = [];
  const tests: (() => unknown)[] = [];
  const backend = createMemoryBackend({ url: '/api', crud: code.includes("from 'synclane/rest'") });
  const modules: Record<string, unknown> = {
    synclane: closable(jest.requireActual(ENTRIES.synclane), opened),
    '@jest/globals': { expect, it: (_name: string, test: () => unknown) => tests.push(test) },
  };
  const load = (name: string) => modules[name] ?? jest.requireActual(ENTRIES[name] ?? name);
  const log = (...args: unknown[]) => lines.push(format(...args));
  const compilerOptions = { module: ts.ModuleKind.CommonJS, target: ts.ScriptTarget.ES2022 };
  const { outputText } = ts.transpileModule(code, { compilerOptions });

  globalThis.indexedDB = new IDBFactory();
  const fetching = jest.spyOn(globalThis, 'fetch').mockImplementation(backend.fetch as any);
  try {
    await new AsyncFunction('require', 'exports', 'console', outputText)(load, exports, { log });
    await use?.(exports);
    for (const test of tests) await test();
    return { lines, tests: tests.length };
  } finally {
    for (const resource of opened) await (await resource).close();
    fetching.mockRestore();
  }
}
