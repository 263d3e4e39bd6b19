// Four divide-and-conquer computations, each checked against its sequential answer.
import assert from 'node:assert/strict';
import { ForkJoinPool, taskModule } from 'forkline';
import { plainFib, plainQueens, plainSearch } from './tasks/divide.mjs';

const tasks = taskModule(new URL('./tasks/divide.mjs', import.meta.url));
const pool = new ForkJoinPool();

assert.equal(await pool.invoke(tasks.fib(32)), plainFib(32));
assert.equal(await pool.invoke(tasks.queens(9)), plainQueens(9));
assert.equal(await pool.invoke(tasks.search(1, 45)), plainSearch(1, 45));

const numbers = new Float64Array(new SharedArrayBuffer(8 * 200_000));
numbers.set(numbers.map(Math.random));
const expected = numbers.toSorted();
await pool.invoke(tasks.mergeSort(numbers));
assert.ok(expected.every((number, index) => number === numbers[index]));

const { forks, steals } = pool.stats();
console.log(`All four are right, after ${forks} forks, of which ${steals} were stolen.`);
await pool.close();
