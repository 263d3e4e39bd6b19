import { fork, invokeAll } from 'forkline/task';

export const plainFib = (n) => (n < 2 ? n : plainFib(n - 1) + plainFib(n - 2));

export function fib(n) {
  if (n <= 15) return plainFib(n);
  const left = fork(fib, n - 1);
  return fib(n - 2) + left.join();
}

/** Sorts a view of shared memory in place: a stolen half is the same memory, not a copy. */
export function mergeSort(numbers) {
  if (numbers.length <= 10_000) {
    numbers.sort();
    return;
  }
  const middle = numbers.length >> 1;
  invokeAll(mergeSort, [[numbers.subarray(0, middle)], [numbers.subarray(middle)]]);
  const lower = numbers.slice(0, middle);
  for (let left = 0, right = middle, next = 0; left < middle; next++) {
    numbers[next] = right === numbers.length || lower[left] <= numbers[right] ? lower[left++] : numbers[right++];
  }
}

/** The boards that add one safe queen to `board`, which lists the column of the queen in each row. */
function nextBoards(size, board) {
  const isSafe = (column) =>
    board.every((other, row) => other !== column && Math.abs(other - column) !== board.length - row);
  return Array.from({ length: size }, (_, column) => column)
    .filter(isSafe)
    .map((column) => [...board, column]);
}

const sum = (counts) => counts.reduce((total, count) => total + count, 0);

export function plainQueens(size, board = []) {
  return board.length === size ? 1 : sum(nextBoards(size, board).map((next) => plainQueens(size, next)));
}

export function queens(size, board = []) {
  if (board.length >= 3) return plainQueens(size, board);
  return sum(
    invokeAll(
      queens,
      nextBoards(size, board).map((next) => [size, next]),
    ),
  );
}

/** The numbers whose Collatz step leads to `n`. Most have one and some have two, so the tree is lopsided. */
const predecessors = (n) => (n > 4 && n % 6 === 4 ? [2 * n, (n - 1) / 3] : [2 * n]);

export function plainSearch(n, depth) {
  return depth === 0 ? 1 : 1 + sum(predecessors(n).map((next) => plainSearch(next, depth - 1)));
}

/** Counts the numbers that reach `n` within `depth` Collatz steps. */
export async function search(n, depth) {
  if (depth <= 25) return plainSearch(n, depth);
  return 1 + sum(await Promise.all(predecessors(n).map((next) => fork(search, next, depth - 1))));
}
