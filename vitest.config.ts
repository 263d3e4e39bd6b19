import { execFileSync } from 'node:child_process';
import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

/** Node reads these certificates at every start, which doubles its cost. Only npm needs them, to reach its registry. */
const NO_OUTSIDE_HOSTS = { NODE_EXTRA_CA_CERTS: '' };

const TIERS = [
  // Its files share processes, since starting one and loading the source would take longer than most of them.
  { name: 'unit', include: ['{packages,apps}/*/src/**/*.test.ts'], env: NO_OUTSIDE_HOSTS, isolate: false },
  { name: 'integration', include: ['test/integration/**/*.test.ts'], env: NO_OUTSIDE_HOSTS },
  { name: 'package', include: ['test/package/**/*.test.ts'] },
];

function soak() {
  const withVolume = execFileSync('git', ['grep', '-l', 'support/volume.js', '*.test.ts'], { encoding: 'utf8' });
  return { name: 'soak', include: ['test/**/*.soak.ts', ...withVolume.trim().split('\n')], env: { SOAK: '1' } };
}

const eachTier = {
  // Native loading gives tests, fixtures and threads the same copy of the built package.
  server: { deps: { external: [/\/dist\/[^/]+\.js$/] } },
  setupFiles: ['test/support/expose-gc.ts'],
  testTimeout: 60_000,
  hookTimeout: 120_000,
  expect: { poll: { timeout: 30_000, interval: 20 } },
};

/** The package tier has the longest files, which would otherwise end the run on one core. */
class PackageFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]) {
    const isLater = (file: TestSpecification) => Number(file.project.name !== 'package');
    return (await super.sort(files)).sort((a, b) => isLater(a) - isLater(b));
  }
}

export default defineConfig(({ mode }) => ({
  test: {
    projects: (mode === 'soak' ? [soak()] : TIERS).map((tier) => ({ test: { ...eachTier, ...tier } })),
    globalSetup: ['test/support/global-setup.ts'],
    sequence: { sequencer: PackageFirst },
    // Many tests spend their time waiting for a thread, a server or a warning.
    // The soak's programs need the cores to themselves.
    maxWorkers: mode === 'soak' ? 1 : 3,
  },
}));
