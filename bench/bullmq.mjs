// The distributed executor against plain BullMQ, on tiny jobs: `add({ a, b })`.
//
// Each contender has a redis-server of its own with no persistence, one submitter process and one worker process, all on
// this machine. A round submits 2,500 jobs at once and ends when the submitter has every result, and each is checked.
//
// Forkline runs with its defaults, on one thread: tasks cross to that thread and back, every job has a priority, and
// 10,000 finished jobs are kept so that no result is lost. Plain BullMQ runs the function on its event loop with the
// fastest settings that we found: `addBulk` of 1,000, a concurrency of 64, no auto-pipelining, no priorities, finished
// jobs removed at once, and results read from one `QueueEvents` listener. Both run on a Redis that stores hashes as
// docs/redis.md advises, and on one with its defaults.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { findProgram } from '../scripts/programs.mjs';
import { startRedisServer } from '../scripts/redis-server.mjs';
import { atLeast, figure, interleave, isChosen, options, ratio, reportResults, startContender } from './lib/index.mjs';

const JOBS = 2_500;
/** Enough for V8 to settle, and to fill the 10,000 kept jobs, so that the rounds that count pay for removing them. */
const WARM_UP_ROUNDS = 10;

const file = (path) => fileURLToPath(new URL(path, import.meta.url));

const plainWorker = (keep) => (url) => [file('bullmq/plain-worker.mjs'), url, String(keep)];
const forklineWorker = (url) => [
  ...[file('../dist/cli.js'), 'worker', '--redis', url, '--queue', 'bench'],
  ...['--tasks', file('bullmq/sums.mjs'), '--threads', '1'],
];

const ADVISED = ['--hash-max-listpack-value', 512];

const FIELD = {
  Forkline: { isForkline: true, worker: forklineWorker, redis: ADVISED },
  BullMQ: { worker: plainWorker(0), redis: ADVISED },
  'BullMQ alike': { worker: plainWorker(10_000), redis: ADVISED, priority: 1 },
  'Forkline, default Redis': { isForkline: true, worker: forklineWorker },
  'BullMQ, default Redis': { worker: plainWorker(0) },
};

async function startWorker(args) {
  const child = spawn(process.execPath, args);
  process.on('exit', () => child.kill('SIGKILL'));
  const complaints = child.stderr.toArray();
  const isServing = await Promise.race([once(child.stdout, 'data'), once(child, 'exit').then(() => false)]);
  if (!isServing) throw new Error(`A worker did not start: ${(await complaints).join('')}`);
  return { stop: () => child.kill('SIGKILL') };
}

async function run(program) {
  const running = [];
  const contenders = {};
  try {
    for (const name of Object.keys(FIELD).filter(isChosen)) {
      const { isForkline, worker, redis: flags, priority } = FIELD[name];
      const redis = await startRedisServer(program, flags);
      running.push(redis);
      running.push(await startWorker(worker(redis.url)));
      const submitter = await startContender(new URL('bullmq/submitter.mjs', import.meta.url), {
        name,
        isForkline,
        url: redis.url,
        priority,
      });
      running.push(submitter);
      contenders[name] = () => submitter.measure(JOBS);
    }
    await interleave(contenders, WARM_UP_ROUNDS);
    return await interleave(contenders, 3 * options.rounds);
  } finally {
    for (const each of running.reverse()) await each.stop();
  }
}

// By way of `exit`, which ends the servers and workers. Each has a listener of its own.
process.setMaxListeners(0);
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

const program = findProgram('redis');
if (program) {
  const results = await run(program);
  const row = (name, own, other, target) => ({
    name,
    forkline: figure(results[own], 'jobs/s'),
    against: results[other] && `plain BullMQ ${figure(results[other], 'jobs/s')}`,
    value: ratio(results[own], results[other]),
    target,
  });
  reportResults([
    row('Tiny jobs', 'Forkline', 'BullMQ', atLeast(0.8)),
    row(
      "Tiny jobs, with Redis's default hash encoding",
      'Forkline, default Redis',
      'BullMQ, default Redis',
      atLeast(0.8),
    ),
    row('Tiny jobs, both with priorities and kept results', 'Forkline', 'BullMQ alike'),
  ]);
} else {
  console.log('Skipping the BullMQ benchmark: redis-server was not found. Install it, or set REDIS_SERVER_PATH.');
}
