// Runs tasks through Redis on a `forkline worker`. Here both are started on this machine, and stopped at the end.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { taskModule } from 'forkline';
import { DistributedExecutor } from 'forkline/bullmq';
import { findProgram } from '../scripts/programs.mjs';
import { startRedisServer } from '../scripts/redis-server.mjs';

const program = findProgram('redis');
if (!program) {
  console.log('This example needs redis-server. Install it, or set REDIS_SERVER_PATH.');
  process.exit(0);
}
const redis = await startRedisServer(program, ['--appendonly', 'yes']);

const file = (path) => fileURLToPath(new URL(path, import.meta.url));
const flags = ['--redis', redis.url, '--queue', 'collatz', '--tasks', file('./tasks/numbers.mjs')];
const worker = spawn(process.execPath, [file('../dist/cli.js'), 'worker', ...flags], { stdio: 'inherit' });

const numbers = taskModule(file('./tasks/numbers.mjs'));
const options = { name: 'collatz', connection: redis.url };
try {
  // Delivery is at least once, which suits a task that only computes.
  const executor = new DistributedExecutor(options);
  assert.deepEqual(await Promise.all([6, 7, 27].map((n) => executor.submit(numbers.collatzSteps(n)))), [8, 16, 111]);
  const { id } = executor.schedule(numbers.collatzSteps(97), 300);
  await executor.close();

  const successor = new DistributedExecutor(options);
  const { future } = await successor.find(id);
  assert.equal(await future, 118);
  console.log(`Task ${id} outlived its submitter: 97 takes ${future.resultNow()} steps.`);
  await successor.close();
} finally {
  if (worker.kill('SIGTERM')) await once(worker, 'exit');
  await redis.stop();
}
