import { onTestFinished } from 'vitest';
import { ROOT, watched } from './child.js';

/** Runs Node in the project's root, where `forkline` resolves, until it exits by itself or the test ends. */
export function runNode(args: string[]) {
  const { child, ended } = watched(process.execPath, args, { cwd: ROOT });
  onTestFinished(() => void child.kill('SIGKILL'));
  return ended;
}

/** Runs `source` as an ES module in a process of its own. */
export const runScript = (source: string, nodeArgs: string[] = []) =>
  runNode([...nodeArgs, '--input-type=module', '-e', source]);
