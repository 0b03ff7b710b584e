import config from '../../jest.config.js';

export default {
  ...config,
  rootDir: '../..',
  roots: ['<rootDir>/test/services'],
  testPathIgnorePatterns: [],
  testTimeout: 180_000,
};
