// Builds a pipeline of stages, races replicas, and takes results as they finish.
import assert from 'node:assert/strict';
import { CompletableFuture, ExecutorCompletionService, Executors, taskModule } from 'forkline';

const tasks = taskModule(new URL('./tasks/numbers.mjs', import.meta.url));
const pool = Executors.newFixedThreadPool(2);

const squares = CompletableFuture.supplyAsync(tasks.range(100), pool).thenApplyAsync(tasks.sumOfSquares, pool);
const source = CompletableFuture.supplyAsync(tasks.askReplica('primary', -1), pool).exceptionally(() => 'fallback');
const line = await squares.thenCombine(source, (sum, name) => `${sum} from the ${name}`).orTimeout(30_000);
console.log(line);
assert.equal(line, '338350 from the fallback');

// The first success wins. The failure is skipped, and the slow replica is interrupted.
const replicas = [tasks.askReplica('north', 60_000), tasks.askReplica('south', -1), tasks.askReplica('east', 5)];
const winner = await pool.invokeAny(replicas);
console.log(`${winner} answered first`);
assert.equal(winner, 'east');

const service = new ExecutorCompletionService(pool);
for (const start of [27, 97, 871]) service.submit(tasks.collatzSteps(start));
let total = 0;
for await (const { future, value } of service) {
  console.log(`task ${future.id}: ${value} steps`);
  total += value;
}
assert.equal(total, 111 + 118 + 178);

await pool.close();
