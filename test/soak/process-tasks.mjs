import { openSync, writeSync } from 'node:fs';
import { sleep } from 'forkline/task';

let journal;

export function open(path) {
  journal = openSync(path, 'a');
  writeSync(journal, `child ${process.pid}\n`);
}

/** Notes its run in a file, which outlives a kill. */
export function run(id, ms, ballast) {
  writeSync(journal, `run ${id}\n`);
  if (ms > 1) return sleep(ms).then(() => [id, ballast]);
  for (const end = performance.now() + ms; performance.now() < end; );
  return [id, ballast];
}
