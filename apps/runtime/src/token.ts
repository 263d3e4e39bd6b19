// The token of the monitors that are given none. A user has one, so that all their processes and commands agree.
import { mkdirSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';
import { keptSecret, makePrivateFolder } from './private-files.js';
import { environment } from './remote/pm2.js';

function tokenAtHome(): string {
  const folder = join(environment().XDG_STATE_HOME || join(homedir(), '.local', 'state'), 'forkline');
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  return keptSecret(join(folder, 'token'));
}

/** For the user of a service or a container, who often has no home to write to. */
function temporaryToken(): string {
  const folder = join(tmpdir(), `forkline-${process.geteuid?.()}`);
  makePrivateFolder(folder);
  return keptSecret(join(folder, 'token'));
}

/** Makes the token on first use. Throws if there is nowhere to keep it. */
export function madeToken(): string {
  const reasons: string[] = [];
  for (const read of [tokenAtHome, temporaryToken]) {
    try {
      return read();
    } catch (error) {
      reasons.push((error as Error).message);
    }
  }
  throw new Error(
    `There is nowhere to keep a token (${reasons.join('; ')}). ` +
      'Give the monitor a token, or set XDG_STATE_HOME to a folder that this user can write to.',
  );
}
