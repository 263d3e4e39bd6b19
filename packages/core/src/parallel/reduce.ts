import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Future } from '../futures/future.js';
import { checkKeys, refuse } from '../support/checks.js';
import type { TaskFunction } from '../tasks/task.js';
import { Accumulators } from './accumulators.js';
import { inChunks } from './chunks.js';
import { checkItems, type Items } from './items.js';
import { inspectFile } from './lines-file.js';
import { type Collector, checkExport, type Given, type ParallelOptions, type TypedArray } from './options.js';
import { startJob } from './whole-job.js';

/** In the order in which a chunk finds them. */
const PARTS = ['add', 'initial', 'merge'] as const;
/** In bytes. Nothing is copied for a part of a file, so it can be long, which saves accumulators. */
const FILE_CHUNKS = { first: 1024, most: 64 * 2 ** 20, targetMs: 50 };

function functionsOf(operation: string, collector: Partial<Record<(typeof PARTS)[number], unknown>>): TaskFunction[] {
  checkKeys(`the collector of ${operation}`, collector, PARTS);
  return PARTS.map((part) => checkExport(part, collector[part]));
}

/** Folds runs of items into accumulators, and merges those in order. */
export function reduce<
  List extends readonly unknown[] | TypedArray,
  Result,
  const Args extends readonly unknown[] = [],
>(
  items: List,
  collector: Collector<List[number], Result, Given<Args>>,
  options: ParallelOptions<Args> = {},
): Future<Result> {
  checkItems('reduce', items);
  const functions = functionsOf('reduce', collector);
  const total = items.length;
  return startJob({ operation: 'reduce', functions, total, options }, async (job) => {
    const accumulators = new Accumulators(job, 0);
    await inChunks(job, {
      to: total,
      isHeld: (start) => accumulators.isTooFarAhead(start),
      run: (start, end, budgetMs, tray) => job.run('reduce', [tray.load(items as Items, start, end), start], budgetMs),
      take(start, { value, count }) {
        job.advance(count);
        return accumulators.add(start, { end: start + count, lines: 0, accumulators: [value] });
      },
    });
    return (await accumulators.result()) as Result;
  });
}

/** As {@link reduce}, over the lines of a UTF-8 file. Each thread reads its own parts of it. */
export function reduceLines<Result, const Args extends readonly unknown[] = []>(
  file: string | URL,
  collector: Collector<string, Result, Given<Args>>,
  options: ParallelOptions<Args> = {},
): Future<Result> {
  const location = typeof file === 'string' ? file : file?.href;
  if (!location) refuse('The file of reduceLines', 'a path or a file URL', file);
  const path = location.startsWith('file:') ? fileURLToPath(location) : resolve(location);
  const functions = functionsOf('reduceLines', collector);
  return startJob({ operation: 'reduceLines', functions, total: 0, options }, async (job) => {
    const lines = await inspectFile(path);
    const accumulators = new Accumulators(job, lines.from);
    job.facts.total = lines.to;
    job.advance(lines.from);
    await inChunks<{ lines: number; accumulators: unknown[] }>(job, {
      from: lines.from,
      to: lines.to,
      sizes: FILE_CHUNKS,
      isHeld: (start) => accumulators.isTooFarAhead(start),
      run: (start, end, budgetMs) => job.run('reduceLines', [lines, start, end, accumulators.reached], budgetMs),
      take(start, { value, count }) {
        job.advance(count);
        return accumulators.add(start, { ...value, end: start + count });
      },
    });
    return (await accumulators.result()) as Result;
  });
}
