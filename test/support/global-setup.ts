import { execFileSync } from 'node:child_process';

/** Threads run the bundled worker, so it must be as new as the source under test. */
export default function setup() {
  execFileSync(process.execPath, ['scripts/bundle.mjs'], { stdio: 'inherit' });
}
