// Folders and secrets on disk that only this user can read.
import { randomBytes, randomUUID } from 'node:crypto';
import { linkSync, lstatSync, mkdirSync, readFileSync, rmSync, type Stats, writeFileSync } from 'node:fs';

/** Windows has no such modes, and keeps a user's own folders private by itself. */
function isPrivate({ uid, mode }: Stats): boolean {
  return !process.geteuid || (uid === process.geteuid() && (mode & 0o077) === 0);
}

/** Makes a temporary folder. Throws if it could be open to another user, who may have made it first. */
export function makePrivateFolder(folder: string): void {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const stats = lstatSync(folder);
  if (stats.isDirectory() && isPrivate(stats)) return;
  throw new Error(`${folder} is not a folder that only this user can enter. Remove it, or set TMPDIR`);
}

export function newSecret(): string {
  return randomBytes(32).toString('hex');
}

/** The secret in `file`. A new one takes its place if there is none, or if another user could have read it. */
export function keptSecret(file: string): string {
  const stats = lstatSync(file, { throwIfNoEntry: false });
  const kept = stats && isPrivate(stats) ? readFileSync(file, 'utf8').trim() : '';
  if (/^[!-~]{32,1024}$/.test(kept)) return kept;
  if (stats) rmSync(file, { force: true });
  // A link appears whole and replaces nothing, so processes that start together agree on the first one's secret.
  const draft = `${file}.${randomUUID()}`;
  try {
    writeFileSync(draft, `${newSecret()}\n`, { mode: 0o600, flag: 'wx' });
    linkSync(draft, file);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
  } finally {
    rmSync(draft, { force: true });
  }
  return readFileSync(file, 'utf8').trim();
}
