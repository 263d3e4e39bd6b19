import { defineConfig } from '@playwright/test';
import { launchOptions } from './scripts/product.mjs';
import { findProgram, requireProgram } from './scripts/programs.mjs';

// Each worker loads this file again, and a missing browser should be reported once.
const isWorker = 'TEST_WORKER_INDEX' in process.env;

// Node reads these certificates at every start, which doubles its cost. No browser test reaches outside.
process.env.NODE_EXTRA_CA_CERTS = '';

export default defineConfig({
  testDir: 'test/browser',
  testMatch: '*.spec.ts',
  // The runtime under test needs cores of its own.
  workers: 1,
  forbidOnly: process.env.CI === 'true',
  timeout: 120_000,
  expect: { timeout: 30_000 },
  reporter: 'list',
  use: {
    launchOptions: launchOptions(isWorker ? findProgram : requireProgram),
    viewport: { width: 1440, height: 900 },
    actionTimeout: 30_000,
    screenshot: 'only-on-failure',
  },
});
