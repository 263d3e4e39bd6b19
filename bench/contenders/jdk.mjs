import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { THREADS } from '../pools/common.mjs';

/** The version of the `java` on PATH, if it can run a source file. A bare runtime has no compiler. */
export function jdkVersion() {
  const { stdout } = spawnSync('java', ['--list-modules'], { encoding: 'utf8' });
  return /^jdk\.compiler@(\d+)/m.exec(stdout ?? '')?.[1];
}

/** Fib.java as a contender that computes `fib(n)`. */
export function startJdk(n) {
  const source = fileURLToPath(new URL('./Fib.java', import.meta.url));
  const java = spawn('java', [source, `${THREADS}`], { stdio: ['pipe', 'pipe', 'inherit'] });
  const exited = once(java, 'exit');
  const lines = createInterface(java.stdout)[Symbol.asyncIterator]();
  return {
    async measure() {
      java.stdin.write(`${n}\n`);
      const { value, done } = await lines.next();
      if (done) throw new Error('Java ended without an answer.');
      return JSON.parse(value);
    },
    async stop() {
      java.stdin.end();
      await exited;
    },
  };
}
