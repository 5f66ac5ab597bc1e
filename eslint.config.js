import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

/** What each folder of lib/ may import: its sibling folders (or one file of one), then packages. */
const layers = {
  ordering: [[], ['rxjs']],
  protocol: [[], []],
  document: [['protocol'], []],
  outbox: [['document', 'protocol'], ['idb']],
  db: [
    ['outbox', 'protocol'],
    ['idb', 'rxjs'],
  ],
  backend: [['protocol'], ['rxjs', 'eventsource-parser']],
  live: [
    ['db', 'protocol'],
    ['idb', 'rxjs'],
  ],
  sync: [
    ['ordering', 'protocol', 'document', 'outbox', 'db', 'backend'],
    ['idb', 'rxjs'],
  ],
  attachments: [
    ['protocol', 'outbox', 'db', 'backend'],
    ['idb', 'rxjs'],
  ],
  server: [
    ['ordering', 'protocol'],
    ['rxjs', 'hono', '@hono/node-server', 'better-sqlite3', 'pg', 'node:.*'],
  ],
  service: [
    ['protocol', 'db', 'live', 'sync', 'attachments/types.js'],
    ['idb', 'rxjs'],
  ],
  angular: [['service'], ['idb', 'rxjs', '@angular/core']],
  testing: [
    ['ordering', 'protocol', 'outbox', 'db', 'live', 'backend', 'sync', 'attachments', 'service'],
    ['idb', 'rxjs'],
  ],
};

/** The folders of lib/sync. Each may import only those of the rows above its own. */
const syncLayers = [
  ['options'],
  ['status'],
  ['leader'],
  ['documents'],
  ['ids', 'push', 'pull'],
  ['files'],
  ['election'],
];

const restricting = (folder, patterns) => ({
  files: [`lib/${folder}/**`],
  rules: { 'no-restricted-imports': ['error', { patterns }] },
});

function patternsOf(folder) {
  const [folders, packages] = layers[folder];
  const forbidden = [...Object.keys(layers), 'index.js'].filter(
    (name) => name !== folder && !folders.includes(name),
  );
  const message = `lib/${folder} may import only: ${[...folders, ...packages].join(', ') || 'itself'}.`;
  const unlessAllowed = folders.map((name) => `(?!${name}$)`).join('');
  return [
    { regex: `^(\\.\\./)+${unlessAllowed}(${forbidden.join('|')})(/|$)`, message },
    { regex: `^(?!\\.|(${packages.join('|')})(/|$))`, message },
  ];
}

const importDirections = [
  ...Object.keys(layers).map((folder) => restricting(folder, patternsOf(folder))),
  ...syncLayers.flatMap((folders, row) => {
    const allowed = syncLayers.slice(0, row).flat();
    const regex = `^\\.\\./(?!(${['\\.\\.', ...allowed].join('|')})/)`;
    const message = `Of lib/sync, this folder may import only: ${allowed.join(', ') || 'itself'}.`;
    return folders.map((folder) =>
      restricting(`sync/${folder}`, [...patternsOf('sync'), { regex, message }]),
    );
  }),
];

export default defineConfig(
  { ignores: ['**/dist', '**/.angular', 'coverage', 'docs/api'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    languageOptions: { globals: { ...globals.node, ...globals.browser } },
    rules: {
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  {
    files: ['lib/**'],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
    },
  },
  { files: ['spec/**'], rules: { '@typescript-eslint/no-explicit-any': 'off' } },
  { files: ['**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  importDirections,
);
