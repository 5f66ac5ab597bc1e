const shared = {
  testEnvironment: 'node',
  roots: ['<rootDir>/lib', '<rootDir>/spec'],
  // Sources import './x.js', as Node's ES modules require.
  moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': '$1' },
  transform: {
    '\\.(ts|mjs)$': [
      'ts-jest',
      {
        tsconfig: {
          target: 'es2022',
          module: 'commonjs',
          isolatedModules: true,
          esModuleInterop: true,
          allowJs: true,
        },
      },
    ],
  },
  transformIgnorePatterns: ['/node_modules/(?!@angular/)'],
};

export default {
  testTimeout: 60_000,
  projects: [
    { ...shared, displayName: 'unit', testRegex: '(?<!\\.system)\\.spec\\.ts$' },
    // These need a browser, PostgreSQL or the built package.
    { ...shared, displayName: 'system', testRegex: '\\.system\\.spec\\.ts$' },
  ],
};
