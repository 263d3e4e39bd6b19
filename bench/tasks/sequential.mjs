// The fork/join workloads of apps/runtime as plain code with no fork. They do the same work and give the same answers.

export function fib(n) {
  return n < 2 ? n : fib(n - 1) + fib(n - 2);
}

function boards(all, columns, rising, falling) {
  if (columns === all) return 1;
  let count = 0;
  for (let free = all & ~(columns | rising | falling); free !== 0; free &= free - 1) {
    const square = free & -free;
    count += boards(all, columns | square, (rising | square) << 1, (falling | square) >> 1);
  }
  return count;
}

export const nQueens = (n) => boards(2 ** n - 1, 0, 0, 0);

export function scramble(seed) {
  const mixed = Math.imul(seed ^ (seed >>> 16), 0x45d9f3b) + 0x9e3779b9;
  return Math.imul(mixed ^ (mixed >>> 15), 0x2c1b3c6d) | 0;
}

const ROUNDS_FOR_A_NODE = 2000;

export function unbalancedTree(nodes, seed = 1) {
  if (nodes === 0) return 0;
  let hash = seed;
  for (let round = 0; round < ROUNDS_FOR_A_NODE; round++) hash = scramble(hash);
  const smaller = Math.floor((nodes - 1) * ((hash >>> 0) / 2 ** 32) ** 3 * 0.5);
  return Number(hash % 7 === 0) + unbalancedTree(smaller, hash - 1) + unbalancedTree(nodes - 1 - smaller, hash + 1);
}

const NUMBERS_AT_LEAF = 32_768;

function merge(from, to, start, middle, end) {
  let [left, right, next] = [start, middle, start];
  while (left < middle && right < end) to[next++] = from[left] <= from[right] ? from[left++] : from[right++];
  to.set(left < middle ? from.subarray(left, middle) : from.subarray(right, end), next);
}

export function sortRange(numbers, spare, start, end, intoSpare) {
  if (end - start <= NUMBERS_AT_LEAF) {
    const sorted = numbers.subarray(start, end).sort();
    if (intoSpare) spare.set(sorted, start);
    return;
  }
  const middle = (start + end) >>> 1;
  sortRange(numbers, spare, start, middle, !intoSpare);
  sortRange(numbers, spare, middle, end, !intoSpare);
  merge(intoSpare ? numbers : spare, intoSpare ? spare : numbers, start, middle, end);
}
