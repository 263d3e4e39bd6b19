// The jobs that call a function for each item.
import type { Future } from '../futures/future.js';
import { inChunks, inSlices } from './chunks.js';
import { checkItems, type Items, place, sameKind } from './items.js';
import { checkExport, type Export, type Given, type ParallelOptions, type TypedArray } from './options.js';
import { startJob, type WholeJob } from './whole-job.js';

type Operation = 'map' | 'filter' | 'forEach';
type ForItem<Item, Args extends readonly unknown[], Result> = Export<
  [item: Item, index: number, ...args: Args],
  Result
>;

/** Checks a call, and gives `work` the job and a function that runs it over every item. */
function overItems<T>(
  operation: Operation,
  [items, fn, options = {}]: [Items, unknown, ParallelOptions | undefined],
  work: (job: WholeJob, runAll: (take: (values: Items, start: number) => void) => Promise<void>) => Promise<T>,
): Future<T> {
  checkItems(operation, items);
  const functions = [checkExport(`The function of ${operation}`, fn)];
  const total = items.length;
  return startJob({ operation, functions, total, options }, (job) =>
    work(job, (take) =>
      inChunks<Items>(job, {
        to: total,
        run: (start, end, budgetMs, tray) => {
          const slice = tray.load(items, start, end);
          const isCompacted = Array.isArray(items) && !Array.isArray(slice);
          return job.run(operation, isCompacted ? [slice, start, true] : [slice, start], budgetMs);
        },
        take(start, { value, count }) {
          take(value, start);
          job.advance(count);
        },
      }),
    ),
  );
}

/** The result of `fn(item, index)` for each item, in order: an array, or a typed array of the same kind. */
export function map<Item, Result, const Args extends readonly unknown[] = []>(
  items: readonly Item[],
  fn: ForItem<NoInfer<Item>, Given<Args>, Result>,
  options?: ParallelOptions<Args>,
): Future<Result[]>;
export function map<Numbers extends TypedArray, const Args extends readonly unknown[] = []>(
  items: Numbers,
  fn: ForItem<Numbers[number], Given<Args>, Numbers[number]>,
  options?: ParallelOptions<Args>,
): Future<Numbers>;
export function map(items: Items, fn: unknown, options?: ParallelOptions): Future<Items> {
  return overItems('map', [items, fn, options], async (_, runAll) => {
    const results = sameKind(items, items.length);
    await runAll((values, start) => place(results, values, start));
    return results;
  });
}

/** The items for which `fn(item, index)` is truthy, in order. They are the items themselves, not copies. */
export function filter<Item, const Args extends readonly unknown[] = []>(
  items: readonly Item[],
  fn: ForItem<NoInfer<Item>, Given<Args>, unknown>,
  options?: ParallelOptions<Args>,
): Future<Item[]>;
export function filter<Numbers extends TypedArray, const Args extends readonly unknown[] = []>(
  items: Numbers,
  fn: ForItem<Numbers[number], Given<Args>, unknown>,
  options?: ParallelOptions<Args>,
): Future<Numbers>;
export function filter(items: Items, fn: unknown, options?: ParallelOptions): Future<Items> {
  return overItems('filter', [items, fn, options], async (job, runAll) => {
    const passes = new Uint8Array(items.length);
    let count = 0;
    await runAll((marks, start) => {
      place(passes, marks, start);
      for (let index = 0; index < marks.length; index++) count += marks[index] as number;
    });
    const kept = sameKind(items, count);
    let next = 0;
    await inSlices(job, passes.length, (start, end) => {
      for (let index = start; index < end; index++) if (passes[index]) kept[next++] = items[index];
    });
    return kept;
  });
}

/** Calls `fn(item, index)` for each item, in no fixed order, and drops what it returns. */
export function forEach<List extends readonly unknown[] | TypedArray, const Args extends readonly unknown[] = []>(
  items: List,
  fn: ForItem<List[number], Given<Args>, unknown>,
  options?: ParallelOptions<Args>,
): Future<void> {
  return overItems('forEach', [items as Items, fn, options], (_, runAll) => runAll(() => {}));
}
