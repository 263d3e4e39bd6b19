import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export default function setup() {
  // Threads run the bundled worker, so it must be as new as the source under test.
  execFileSync(process.execPath, ['scripts/bundle.mjs'], { stdio: 'inherit' });
  // Monitors need no token unless a test asks for one, and a token that is made is never the user's own.
  const state = mkdtempSync(join(tmpdir(), 'forkline-state-'));
  Object.assign(process.env, { FORKLINE_AUTH: 'false', XDG_STATE_HOME: state });
  return () => rmSync(state, { recursive: true });
}
