import { readFileSync } from 'node:fs';
import config from '../../jest.config.js';

const manifest = JSON.parse(readFileSync(new URL('package.json', import.meta.url), 'utf8'));
const packages = Object.keys(manifest.devDependencies).join('|');

export default {
  ...config,
  rootDir: '../..',
  testPathIgnorePatterns: [
    ...config.testPathIgnorePatterns,
    // These run the built package in a process of its own, which the package tests do on Nest 11.
    '/test/(cli|release)/',
    '/test/client/(bundle|types)',
    // These start no Nest app.
    '/test/client/(mistakes|replies|retry)\\.test',
    '/test/describe/diff\\.test',
    '/test/dialects/scip-messages\\.test',
    '/test/protocol/exact-json\\.test',
  ],
  globals: { NEST_MAJOR: 11 },
  // Nest 11 is CommonJS already.
  transformIgnorePatterns: [...config.transformIgnorePatterns, '/nest11/node_modules/@nestjs/'],
  moduleNameMapper: {
    [`^((?:${packages})(?:/.*)?)$`]: '<rootDir>/test/nest11/node_modules/$1',
    ...config.moduleNameMapper,
  },
};
