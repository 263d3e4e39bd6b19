import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Runs Node in the project's root, where `forkline` resolves, until it exits by itself or the test ends. */
export async function runNode(args: string[]) {
  const child = spawn(process.execPath, args, { cwd: ROOT });
  onTestFinished(() => void child.kill('SIGKILL'));
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) child[name].on('data', (text) => (output[name] += text));
  const [code] = await once(child, 'close');
  return { code, ...output };
}

/** Runs `source` as an ES module in a process of its own. */
export const runScript = (source: string, nodeArgs: string[] = []) =>
  runNode([...nodeArgs, '--input-type=module', '-e', source]);
