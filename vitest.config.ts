import { defineConfig } from 'vitest/config';

export default defineConfig(({ mode }) => ({
  test: {
    include: mode === 'soak' ? ['test/**/*.soak.ts'] : ['{packages,apps}/*/src/**/*.test.ts', 'test/**/*.test.ts'],
    globalSetup: ['test/support/global-setup.ts'],
    // Native loading gives tests, fixtures and threads the same copy of the built package.
    server: { deps: { external: [/\/dist\/[^/]+\.js$/] } },
    execArgv: ['--expose-gc'],
    maxWorkers: 2,
    testTimeout: 60_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 30_000, interval: 5 } },
  },
}));
