import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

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

/** Node reads these certificates at every start, which doubles its cost. Only the package tier reaches outside, for npm. */
const NO_OUTSIDE_HOSTS = { NODE_EXTRA_CA_CERTS: '' };

/** The package tier has the longest files, which would otherwise end the run on one core. */
class PackageFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]) {
    const isLater = (file: TestSpecification) => Number(file.project.name !== 'package');
    return (await super.sort(files)).sort((a, b) => isLater(a) - isLater(b));
  }
}

export default defineConfig(({ mode }) => ({
  test: {
    projects: Object.entries(mode === 'soak' ? { soak: 'test/**/*.soak.ts' } : TIERS).map(([name, files]) => ({
      test: {
        ...eachTier,
        name,
        include: [files],
        env: name === 'unit' || name === 'integration' ? NO_OUTSIDE_HOSTS : {},
      },
    })),
    globalSetup: ['test/support/global-setup.ts'],
    sequence: { sequencer: PackageFirst },
    // Many tests spend their time waiting for a thread, a server or a warning.
    maxWorkers: 3,
  },
}));
