import { dirname, join } from 'node:path';
import ts from 'typescript';
import { compile, errorsOf, projectOf } from './compile.js';
import { PAGES, read, root, samplesOf } from './pages.js';

jest.setTimeout(180_000);

/** Each sample is a module of its own. Blank lines before it give errors the page's line numbers. */
const modulesOf = (page: string, markdown = read(page)) =>
  samplesOf(markdown).map(
    ({ code, extension, line }) =>
      [join(root, `${page}.${line}.${extension}`), '\n'.repeat(line) + code] as const,
  );

/** The samples that a page tells its reader to save, for its other samples to import. Of one name, the last counts. */
const filesOf = (page: string) =>
  samplesOf(read(page)).flatMap(({ code, file }) =>
    file ? [[join(root, dirname(page), file), code] as const] : [],
  );

const faulty = modulesOf(
  'faulty.md',
  "```ts\nconst db = 1;\n```\n\n```ts\nimport 'synclane';\ndb.close();\n```\n",
);
const misspelt = modulesOf(
  'misspelt.md',
  `\`\`\`ts
import { createSynclane, store } from 'synclane';
type Todo = { id: string; title: string; due: Date };
const db = createSynclane({ name: 'app', stores: { todos: store<Todo>() } });
store<Todo>({ indexes: ['deu'] });
db.watchAll('todo');
db.watchAll('todos', { where: { titel: 'a' } });
db.watchAll('todos', { orderBy: 'titel' });
\`\`\`
`,
);
const typeTests = ts.sys.readDirectory(join(root, 'spec'), ['.types.ts'], ['**/node_modules']);
let program: ts.Program;

beforeAll(() => {
  const samples = new Map([
    ...PAGES.flatMap((page) => [...modulesOf(page), ...filesOf(page)]),
    ...faulty,
    ...misspelt,
  ]);
  const options = { ...projectOf('tsconfig.json').options, jsx: ts.JsxEmit.ReactJSX };
  program = compile(options, typeTests, samples);
});

it.each(PAGES)('each sample of %s type-checks on its own', (page) => {
  expect(modulesOf(page).flatMap(([file]) => errorsOf(program, file))).toEqual([]);
});

it('finds a sample that leans on another', () => {
  expect(faulty.flatMap(([file]) => errorsOf(program, file))).toEqual([
    "faulty.md.5.ts:7 Cannot find name 'db'.",
  ]);
});

it('names a misspelt store or field in a short message', () => {
  const errors = misspelt.flatMap(([file]) => errorsOf(program, file));
  expect(errors).toEqual(
    ['deu', 'todo', 'titel', 'titel'].map((name) => expect.stringMatching(`['"]${name}['"]`)),
  );
  // `store` has two overloads, so its message comes twice.
  expect(errors.filter((error, i) => error.length > (i === 0 ? 500 : 250))).toEqual([]);
});

it('the type tests hold', () => {
  expect(typeTests).not.toEqual([]);
  expect(typeTests.flatMap((file) => errorsOf(program, file))).toEqual([]);
});

it('examples/todo type-checks', () => {
  const { options, fileNames } = projectOf('examples/todo/tsconfig.json');
  const example = compile(options, fileNames);
  expect(fileNames).not.toEqual([]);
  expect(fileNames.flatMap((file) => errorsOf(example, file))).toEqual([]);
});
