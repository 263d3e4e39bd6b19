// Forkline beside the other pools.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { above, atLeast, atMost, figure, measureOnce, options, ratio } from '../lib/index.mjs';
import { race, startLoad } from '../pools/race.mjs';
import { FOR_IO, FOR_LATENCY, FOR_START, FOR_THROUGHPUT } from '../pools/settings.mjs';
import { stepsFor, writeFiles } from '../tasks/inputs.mjs';

const KB = 1024;
const MB = KB * KB;
/** For the rows whose rounds differ by more than the pools do. */
const MANY_ROUNDS = 4 * options.rounds;

/** Runs a race and judges Forkline against the best peer. */
export async function versus(name, target, { load, unit = 'tasks/s', field = FOR_THROUGHPUT, ...rest }) {
  const start = (pool, settings) => startLoad({ pool, settings, ...load });
  const { Forkline, peer, inline, against } = await race({ title: name, field, start, unit, ...rest });
  const row = { name, forkline: figure(Forkline, unit), target };
  if (!('inline' in field)) return [{ ...row, against, value: ratio(Forkline, peer) }];
  return [
    { ...row, against: inline && `inline ${figure(inline, unit)}`, value: ratio(Forkline, inline) },
    { ...row, against, value: ratio(Forkline, peer), target: undefined },
  ];
}

async function inScratchFolder(use) {
  const folder = mkdtempSync(join(tmpdir(), 'forkline-bench-'));
  try {
    return await use(folder);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export const rows = {
  burst: () =>
    versus('Tiny tasks, 20,000 at once', atLeast(8), { load: { load: 'tiny', atOnce: 20_000 }, rounds: MANY_ROUNDS }),
  'in-flight': () =>
    versus('Tiny tasks, 256 in flight', atLeast(8), { load: { load: 'tiny', inFlight: 256 }, rounds: MANY_ROUNDS }),
  'round-trip': () =>
    versus('Round trip, one task at a time', atMost(0.25), {
      load: { load: 'tiny', inFlight: 1 },
      field: FOR_LATENCY,
      unit: 'µs',
      convert: (rate) => 1e6 / rate,
      lowerIsBetter: true,
    }),
  '30us': () =>
    versus('30 µs tasks', atLeast(1.2), {
      load: { load: 'fixedWork', inFlight: 256, steps: stepsFor(0.03) },
      field: { ...FOR_THROUGHPUT, inline: [{}] },
    }),
  '1ms': () => versus('1 ms tasks', atLeast(1), { load: { load: 'fixedWork', inFlight: 64, steps: stepsFor(1) } }),
  '1kb': () => versus('1 KB objects', atLeast(1), { load: { load: 'objects', inFlight: 256, bytes: KB } }),
  '100kb': () => versus('100 KB objects', atLeast(1), { load: { load: 'objects', inFlight: 8, bytes: 100 * KB } }),
  copy: () => versus('1 MB buffer, copied', atLeast(1), { load: { load: 'copiedBuffer', inFlight: 8, bytes: MB } }),
  transfer: () =>
    versus('16 MB buffer, transferred', atLeast(1), { load: { load: 'movedBuffer', inFlight: 4, bytes: 16 * MB } }),
  io: () =>
    inScratchFolder((folder) => {
      const load = { load: 'fileReads', inFlight: 256, path: writeFiles(folder, 1, () => 4 * KB)[0].path };
      return versus('Async I/O tasks', atLeast(1), { load, field: FOR_IO, rounds: MANY_ROUNDS });
    }),
  start: () =>
    versus('Import to first result', atMost(1), {
      field: FOR_START,
      start: (pool, settings) => ({
        measure: () => measureOnce(new URL('../contenders/first-result.mjs', import.meta.url), { pool, settings }),
        stop() {},
      }),
      unit: 'ms',
      lowerIsBetter: true,
      rounds: MANY_ROUNDS,
    }),
  files: () =>
    inScratchFolder((folder) => {
      // Like a source tree: most files are from 256 bytes to 32 KB, and a few are large.
      const sizeOf = (index) => (index % 250 === 125 ? MB / 2 : Math.round(256 * 2 ** (7 * ((index * 0.618) % 1))));
      const load = { load: 'archiving', files: writeFiles(folder, 2_000, sizeOf) };
      return versus('Hash and compress 2,000 files', above(1), { load, unit: 'files/s' });
    }),
};
