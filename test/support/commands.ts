import { mkdtempSync, realpathSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { watched } from './child.js';

export { ROOT } from './child.js';

/** A new folder outside the checkout, so that nothing resolves to the checkout's packages by accident. */
export const scratchFolder = () => realpathSync(mkdtempSync(join(tmpdir(), 'forkline-')));

/** The environment of a user's shell: without what npm, Vitest or a Git hook set for this run. */
function shellEnvironment() {
  const isOurs = /^(npm_(?!config_(registry|cache|userconfig))|VITEST|TEST$|NODE_ENV$|GIT_(DIR|INDEX|WORK)|FORKLINE_)/;
  const kept = Object.entries(process.env).filter(([name]) => !isOurs.test(name));
  return { ...Object.fromEntries(kept), NEXT_TELEMETRY_DISABLED: '1', NO_COLOR: '1', FORCE_COLOR: undefined };
}

/** Starts a command in a process group of its own. `stop` ends it with all that it started, as does the end of the run. */
export function start(cwd: string, ...[command, ...args]: string[]) {
  const program = command === 'node' ? process.execPath : command;
  // Node reads these certificates at every start, and only an install needs them.
  const certificates = args.includes('install') || args.includes('add') ? {} : { NODE_EXTRA_CA_CERTS: '' };
  const env = { ...shellEnvironment(), ...certificates, npm_config_update_notifier: 'false' };
  const { child, ended, printed } = watched(program, args, { cwd, env, detached: true });
  const kill = () => {
    try {
      process.kill(-(child.pid as number), 'SIGKILL');
    } catch {
      // It has ended already.
    }
  };
  process.on('exit', kill);
  child.on('close', () => process.off('exit', kill));
  const stop = () => {
    kill();
    return ended;
  };
  return { ended, printed, stop };
}

/** Runs a command that must succeed, and gives what it printed. */
export async function run(cwd: string, ...command: string[]) {
  const { code, stdout, stderr } = await start(cwd, ...command).ended;
  if (code !== 0) throw new Error(`${command.join(' ')} exited with ${code}:\n${stdout}${stderr}`);
  return stdout.trim();
}
