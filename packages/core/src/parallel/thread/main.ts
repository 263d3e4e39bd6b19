// The task module of every chunk. It is bundled to dist/parallel-tasks.cjs.
import '../../common.js';
import { isThenable } from '../../futures/thenable.js';
import { type Items, typedKind } from '../items.js';
import { roomBeside, withResults } from '../tray.js';
import { type Chunk, chunkTask } from './chunk.js';
import { foldLines } from './lines.js';
import { sortBucket } from './numbers.js';
import { classifyItems, orderItems } from './sorting.js';

type Keep = (result: unknown, at: number) => void;

/** Calls the function for items until the time is up, and gives how many that were. `first` is the first one's index. */
async function callEach(chunk: Chunk, items: Items, first: number, keep: Keep): Promise<number> {
  const progress = { count: 0 };
  try {
    for (;;) {
      const pending = callUntilAsync(chunk, items, first, keep, progress);
      if (!pending) break;
      keep(await pending, progress.count);
      if (++progress.count === items.length || chunk.isOver()) break;
    }
  } catch (error) {
    throw chunk.blameItem(error, first + progress.count);
  }
  return progress.count;
}

/** It has no `await`, beside which V8 would box every number. */
function callUntilAsync(
  chunk: Chunk,
  items: Items,
  first: number,
  keep: Keep,
  progress: { count: number },
): PromiseLike<unknown> | undefined {
  const [fn] = chunk.functions;
  for (let at = progress.count; at < items.length; progress.count = ++at) {
    const result = fn(items[at], first + at);
    if (typeof result !== 'number' && isThenable(result)) return result;
    keep(result, at);
    if (!chunk.isOver()) continue;
    progress.count++;
    break;
  }
  return undefined;
}

/** `isList` says that the items are an array's, even if they came as a typed array, so that any result is welcome. */
export const map = chunkTask(async (chunk, items: Items, first: number, isList: boolean = Array.isArray(items)) => {
  const typed = Array.isArray(items) ? undefined : roomBeside(items, typedKind(items));
  let list: unknown[] | undefined = typed ? undefined : [];
  const count = await callEach(chunk, items, first, (result, at) => {
    if (list) list.push(result);
    else if (isList && typeof result !== 'number') list = [...(typed as Float64Array).subarray(0, at), result];
    else (typed as Items)[at] = result;
  });
  return withResults(chunk.reply(list ?? (typed as Items), count));
});

export const filter = chunkTask(async (chunk, items: Items, first: number) => {
  const marks = roomBeside(items, Uint8Array);
  const count = await callEach(chunk, items, first, (result, at) => {
    marks[at] = result ? 1 : 0;
  });
  return withResults(chunk.reply(marks, count));
});

export const forEach = chunkTask(async (chunk, items: Items, first: number) =>
  chunk.reply(null, await callEach(chunk, items, first, () => {})),
);

export const reduce = chunkTask(async (chunk, items: Items, first: number) => {
  const [, initial] = chunk.functions;
  const progress = { accumulator: await initial(), count: 0 };
  await chunk.fold(items, progress).catch((error) => {
    throw chunk.blameItem(error, first + progress.count);
  });
  return chunk.replyWithAccumulator(progress.accumulator, progress.count);
});

/** Joins neighbours. Of none it makes an empty accumulator. */
export const merge = chunkTask(async (chunk, accumulators: unknown[]) => {
  const [, initial, join] = chunk.functions;
  let merged = accumulators.length > 0 ? chunk.accumulatorFrom(accumulators[0]) : await initial();
  for (const next of accumulators.slice(1)) {
    merged = await join(merged, chunk.accumulatorFrom(next));
    chunk.throwIfInterrupted();
  }
  return chunk.replyWithAccumulator(merged, accumulators.length);
});

export const reduceLines = chunkTask(foldLines);
export const classify = chunkTask(classifyItems);
export const order = chunkTask(orderItems);
export const sortNumbers = chunkTask((chunk, numbers: Float64Array) =>
  withResults(chunk.reply(sortBucket(numbers, roomBeside(numbers, typedKind(numbers))), numbers.length)),
);
