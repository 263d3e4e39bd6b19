import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, realpathSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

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
  const child = spawn(program, args, {
    cwd,
    env: shellEnvironment(),
    detached: true,
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) child[name].on('data', (text) => (output[name] += text));
  const kill = () => {
    try {
      process.kill(-(child.pid as number), 'SIGKILL');
    } catch {
      // It has ended already.
    }
  };
  process.on('exit', kill);
  const ended = once(child, 'close').then(([code]) => {
    process.off('exit', kill);
    return { code: code as number | null, ...output };
  });
  return {
    ended,
    stop() {
      kill();
      return ended;
    },
    /** Waits for the command to print `pattern`, and gives the text that matched. */
    async printed(pattern: RegExp) {
      while (!pattern.test(output.stdout)) {
        const end = await Promise.race([once(child.stdout, 'data').then(() => undefined), ended]);
        if (end) throw new Error(`${command} ended before it printed ${pattern}:\n${end.stdout}${end.stderr}`);
      }
      return (pattern.exec(output.stdout) as RegExpExecArray)[0];
    },
  };
}

/** Runs a command that must succeed, and gives what it printed. */
export async function run(cwd: string, ...command: string[]) {
  const { code, stdout, stderr } = await start(cwd, ...command).ended;
  if (code !== 0) throw new Error(`${command.join(' ')} exited with ${code}:\n${stdout}${stderr}`);
  return stdout.trim();
}
