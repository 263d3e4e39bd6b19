// The task module of every chunk. It is bundled to dist/parallel-tasks.cjs.
import '../../common.js';
import { isThenable } from '../../futures/thenable.js';
import { type Items, sameKind, sliceOf } from '../items.js';
import { type Chunk, chunkTask } from './chunk.js';
import { foldLines } from './lines.js';
import { classifyItems, orderItems } from './sorting.js';

/** Calls the function for items until the time is up, and gives how many that were. `first` is the first one's index. */
async function callEach(chunk: Chunk, items: Items, first: number, results?: Items): Promise<number> {
  const [fn] = chunk.functions;
  let count = 0;
  while (count < items.length) {
    try {
      let result = fn(items[count], first + count);
      if (isThenable(result)) result = await result;
      if (results) results[count] = result;
    } catch (error) {
      throw chunk.blameItem(error, first + count);
    }
    count++;
    if (chunk.isOver()) break;
  }
  return count;
}

export const map = chunkTask(async (chunk, items: Items, first: number) => {
  const results = sameKind(items, items.length);
  const count = await callEach(chunk, items, first, results);
  return chunk.reply(count < items.length ? sliceOf(results, 0, count) : results, count);
});

export const filter = chunkTask(async (chunk, items: Items, first: number) => {
  const results: unknown[] = [];
  const marks = new Uint8Array(await callEach(chunk, items, first, results));
  for (let index = 0; index < marks.length; index++) marks[index] = results[index] ? 1 : 0;
  return chunk.reply(marks, marks.length);
});

export const forEach = chunkTask(async (chunk, items: Items, first: number) =>
  chunk.reply(null, await callEach(chunk, items, first)),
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
export const sortNumbers = chunkTask((chunk, numbers: Float64Array) => chunk.reply(numbers.sort(), numbers.length));
