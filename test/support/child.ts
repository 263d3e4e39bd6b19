import { type SpawnOptions, spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CLI = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));

/** Starts a program and collects what it prints. The caller sees to it that it ends. */
export function watched(program: string, args: string[], options: SpawnOptions = {}) {
  const child = spawn(program, args, { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) child[name].on('data', (text) => (output[name] += text));
  const ended = once(child, 'close').then(([code]) => ({ code: code as number | null, ...output }));
  /** Waits for the program to print `pattern`, and gives the text that matched. */
  async function printed(pattern: RegExp) {
    while (!pattern.test(output.stdout)) {
      const end = await Promise.race([once(child.stdout, 'data').then(() => undefined), ended]);
      if (end) throw new Error(`Before it printed ${pattern}, it exited with ${end.code}: ${end.stderr}${end.stdout}`);
    }
    return (pattern.exec(output.stdout) as RegExpExecArray)[0];
  }
  return { child, output, ended, printed };
}
