// Fork/join workloads. The pool finds a forked function by its export name, so the parts are exported too.
import { fork } from '@forkline/core/task';

function plainFib(n: number): number {
  return n < 2 ? n : plainFib(n - 1) + plainFib(n - 2);
}

/** The `n`th Fibonacci number, forking down to `cutoff`. */
export function fib(n: number, cutoff = 13): number {
  if (n < 2 || n <= cutoff) return plainFib(n);
  const left = fork(fib, n - 1, cutoff);
  return fib(n - 2, cutoff) + left.join();
}

/** The first rows of any board fork. After them, a board is left whole once it takes well under a millisecond. */
const QUEENS = { leastRowsForked: 2, mostLeftAtLeaf: 11 };

/** Counts the ways to finish a board. The arguments are bit sets of the squares that the next row may not use. */
function countBoards(all: number, columns: number, rising: number, falling: number): number {
  if (columns === all) return 1;
  let count = 0;
  for (let free = all & ~(columns | rising | falling); free !== 0; free &= free - 1) {
    const square = free & -free;
    count += countBoards(all, columns | square, (rising | square) << 1, (falling | square) >> 1);
  }
  return count;
}

/** The number of ways to place `n` queens on an `n` by `n` board so that none attacks another. */
export function nQueens(n: number, placed = 0, columns = 0, rising = 0, falling = 0): number {
  const all = 2 ** n - 1;
  const isLeaf = placed >= Math.min(n, QUEENS.leastRowsForked) && n - placed <= QUEENS.mostLeftAtLeaf;
  if (isLeaf) return countBoards(all, columns, rising, falling);
  const branches = [];
  for (let free = all & ~(columns | rising | falling); free !== 0; free &= free - 1) {
    const square = free & -free;
    branches.push(fork(nQueens, n, placed + 1, columns | square, (rising | square) << 1, (falling | square) >> 1));
  }
  return branches.reduceRight((count, branch) => count + branch.join(), 0);
}

/** A well-mixed 32-bit number that follows from `seed`. */
function scramble(seed: number): number {
  const mixed = Math.imul(seed ^ (seed >>> 16), 0x45d9f3b) + 0x9e3779b9;
  return Math.imul(mixed ^ (mixed >>> 15), 0x2c1b3c6d) | 0;
}

const ROUNDS_FOR_A_NODE = 2000;

/**
 * Searches a lopsided binary tree of `nodes` nodes, a few microseconds each, and counts those whose hash is a multiple
 * of seven. A node's hash decides how unevenly it splits the rest, so no division made in advance balances the work.
 */
export function unbalancedTree(nodes: number, seed = 1): number {
  if (nodes === 0) return 0;
  let hash = seed;
  for (let round = 0; round < ROUNDS_FOR_A_NODE; round++) hash = scramble(hash);
  const smaller = Math.floor((nodes - 1) * ((hash >>> 0) / 2 ** 32) ** 3 * 0.5);
  const larger = fork(unbalancedTree, nodes - 1 - smaller, hash + 1);
  return Number(hash % 7 === 0) + unbalancedTree(smaller, hash - 1) + larger.join();
}

const NUMBERS_AT_LEAF = 32_768;

/** Merges the sorted runs `from[a, aEnd)` and `from[b, bEnd)` into `to`, starting at `at`. Long runs split in two. */
export function mergeRuns(
  from: Float64Array,
  to: Float64Array,
  a: number,
  aEnd: number,
  b: number,
  bEnd: number,
  at: number,
): void {
  if (aEnd - a > 4 * NUMBERS_AT_LEAF) {
    const middle = (a + aEnd) >>> 1;
    let [low, high] = [b, bEnd];
    while (low < high) {
      const probe = (low + high) >>> 1;
      if (from[probe] < from[middle]) low = probe + 1;
      else high = probe;
    }
    const lower = fork(mergeRuns, from, to, a, middle, b, low, at);
    mergeRuns(from, to, middle, aEnd, low, bEnd, at + (middle - a) + (low - b));
    lower.join();
    return;
  }
  let [left, right, next] = [a, b, at];
  while (left < aEnd && right < bEnd) to[next++] = from[left] <= from[right] ? from[left++] : from[right++];
  to.set(left < aEnd ? from.subarray(left, aEnd) : from.subarray(right, bEnd), next);
}

/** Sorts `numbers[start, end)`, leaving the result there or, if `intoSpare`, in the same part of `spare`. */
export function sortRange(
  numbers: Float64Array,
  spare: Float64Array,
  start: number,
  end: number,
  intoSpare: boolean,
): void {
  if (end - start <= NUMBERS_AT_LEAF) {
    const sorted = numbers.subarray(start, end).sort();
    if (intoSpare) spare.set(sorted, start);
    return;
  }
  const middle = (start + end) >>> 1;
  const lower = fork(sortRange, numbers, spare, start, middle, !intoSpare);
  sortRange(numbers, spare, middle, end, !intoSpare);
  lower.join();
  const [from, to] = intoSpare ? [numbers, spare] : [spare, numbers];
  mergeRuns(from, to, start, middle, middle, end, start);
}

/** Sorts `count` pseudo-random numbers in shared memory, checks the order, and returns their median. */
export function mergeSort(count: number, seed = 1): number {
  const [numbers, spare] = [0, 1].map(() => new Float64Array(new SharedArrayBuffer(8 * count)));
  for (let index = 0; index < count; index++) numbers[index] = scramble(scramble(seed + index));
  sortRange(numbers, spare, 0, count, false);
  for (let index = 1; index < count; index++) {
    if (numbers[index - 1] > numbers[index]) throw new Error(`The numbers are out of order at ${index}.`);
  }
  return numbers[count >>> 1];
}
