// Finds the longest Collatz sequence below 100,000. The items are read lazily, so memory does not grow with the limit.
import assert from 'node:assert/strict';
import { Executors, taskModule } from 'forkline';

const tasks = taskModule(new URL('./tasks/numbers.mjs', import.meta.url));
const pool = Executors.newFixedThreadPool(2);

function* starts(limit) {
  for (let n = 1; n < limit; n++) yield n;
}

let start = 0;
let longest = { start, steps: 0 };
for await (const steps of pool.map(starts(100_000), (n) => tasks.collatzSteps(n))) {
  start++;
  if (steps > longest.steps) longest = { start, steps };
}
console.log(`${longest.start} takes ${longest.steps} steps`);
assert.deepEqual(longest, { start: 77_031, steps: 350 });

await pool.close();
