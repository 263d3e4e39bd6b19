// The task module of every chunk. It is bundled to dist/parallel-tasks.cjs.
import '../../common.js';
import { isThenable } from '../../futures/thenable.js';
import { type Items, typedKind } from '../items.js';
import { roomBeside, withResults } from '../tray.js';
import { type Chunk, chunkTask } from './chunk.js';
import { foldLines } from './lines.js';
import { sortBucket } from './numbers.js';
import { classifyItems, orderItems } from './sorting.js';

/** Calls the function for items until the time is up, and gives how many that were. `first` is the first one's index. */
async function callEach(
  chunk: Chunk,
  items: Items,
  first: number,
  keep: (result: unknown, at: number) => void,
): Promise<number> {
  const [fn] = chunk.functions;
  let count = 0;
  while (count < items.length) {
    try {
      const result = fn(items[count], first + count);
      keep(isThenable(result) ? await result : result, count);
    } catch (error) {
      throw chunk.blameItem(error, first + count);
    }
    count++;
    if (chunk.isOver()) break;
  }
  return count;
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
