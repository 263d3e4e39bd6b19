import type { Link } from './link.js';

/**
 * Sends what this thread prints to the main thread at once. Node's own streams hold each write back until the last one
 * has been acknowledged, which takes a turn of the event loop: a task that hangs would lose its last lines.
 */
export function forwardOutput(link: Link): void {
  for (const stream of ['stdout', 'stderr'] as const) {
    process[stream]._writev = (chunks, done) => {
      for (const { chunk, encoding } of chunks) link.post({ type: 'output', stream, chunk, encoding });
      link.hasPrinted = true;
      done();
    };
  }
}
