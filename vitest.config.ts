import { defineConfig } from 'vitest/config';

const TIERS = {
  unit: '{packages,apps}/*/src/**/*.test.ts',
  integration: 'test/integration/**/*.test.ts',
  package: 'test/package/**/*.test.ts',
};

const eachTier = {
  // Native loading gives tests, fixtures and threads the same copy of the built package.
  server: { deps: { external: [/\/dist\/[^/]+\.js$/] } },
  execArgv: ['--expose-gc'],
  testTimeout: 60_000,
  hookTimeout: 120_000,
  expect: { poll: { timeout: 30_000, interval: 5 } },
};

export default defineConfig(({ mode }) => ({
  test: {
    projects: Object.entries(mode === 'soak' ? { soak: 'test/**/*.soak.ts' } : TIERS).map(([name, files]) => ({
      test: { ...eachTier, name, include: [files] },
    })),
    globalSetup: ['test/support/global-setup.ts'],
    maxWorkers: 2,
  },
}));
