import { join, relative } from 'node:path';
import ts from 'typescript';
import { read, root } from './pages.js';

/** The source file of each entry point, by the name that users import. */
export const ENTRIES: Record<string, string> = Object.fromEntries(
  Object.entries<any>(JSON.parse(read('package.json')).exports)
    .filter(([, target]) => target.import)
    .map(([path, target]) => [
      `synclane${path.slice(1)}`,
      join(root, target.import.replace(/^\.\/dist\/esm(.*)js$/, 'lib$1ts')),
    ]),
);

/** A project's tsconfig.json, with the entry points mapped to lib/. */
export function projectOf(file: string) {
  const paths = Object.fromEntries(Object.entries(ENTRIES).map(([name, source]) => [name, [source]]));
  const overrides = {
    paths,
    rootDir: root,
    noEmit: true,
    declaration: false,
    moduleDetection: ts.ModuleDetectionKind.Force,
  };
  return ts.getParsedCommandLineOfConfigFile(join(root, file), overrides, ts.sys as any)!;
}

/** A program of files on disk, and of `texts` by their paths. */
export function compile(options: ts.CompilerOptions, files: string[], texts = new Map<string, string>()) {
  const host = ts.createCompilerHost(options);
  host.readFile = (file) => texts.get(file) ?? ts.sys.readFile(file);
  host.fileExists = (file) => texts.has(file) || ts.sys.fileExists(file);
  return ts.createProgram([...files, ...texts.keys()], options, host);
}

/** A file's errors, each with its line. */
export function errorsOf(program: ts.Program, file: string) {
  const source = program.getSourceFile(file)!;
  return [...program.getSyntacticDiagnostics(source), ...program.getSemanticDiagnostics(source)].map(
    ({ start = 0, messageText }) => {
      const line = source.getLineAndCharacterOfPosition(start).line + 1;
      return `${relative(root, file)}:${line} ${ts.flattenDiagnosticMessageText(messageText, '\n')}`;
    },
  );
}
