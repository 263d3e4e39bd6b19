// Jobs and cron schedules over Redis, through failovers, cut and silent connections and killed workers.
import assert from 'node:assert/strict';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { taskModule } from 'forkline';
import { DistributedExecutor } from 'forkline/bullmq';
import { QUEUE, startCluster, TASKS } from './redis-cluster.mjs';
import { Random, until } from './support.mjs';

const tasks = taskModule(TASKS);
const JOBS_PER_FAULT = 5_000;
/** The seconds between the runs of each schedule, by its id. */
const PERIODS = { often: 1, sometimes: 2, seldom: 10 };

/** Submits job `n`, and gives its future and how it must end. */
function submit(executor, random, n) {
  const square = BigInt(n) ** 2n;
  const kind = random.below(100);
  if (kind === 0) return [executor.schedule(tasks.square(n), random.below(2000)), square];
  if (kind === 1) return [executor.submit(tasks.slowSquare(n, random.below(30))), square];
  if (kind === 2) return [executor.submit(tasks.refuse(n), { retry: { attempts: 2, delayMs: 20 } }), `refused ${n}`];
  return [executor.submit(tasks.square(n), { priority: random.below(3) }), square];
}

function declareSchedules(executor, path) {
  return Object.entries(PERIODS).map(([id, seconds]) =>
    executor.scheduleCron(tasks.noteRun(path), `*/${seconds} * * * * *`, { id, timeZone: 'UTC', priority: 3 }),
  );
}

function runsIn(path) {
  return [...readFileSync(path, 'utf8').matchAll(/^repeat:(\w+):(\d+) (\d+)$/gm)].map(([, id, dueAt, startedAt]) => ({
    id,
    dueAt: Number(dueAt),
    startedAt: Number(startedAt),
  }));
}

/** The due times that have had no run. A time has one of its own, or passed while an earlier run was late. */
function unservedTimes(allRuns, from, to) {
  return Object.entries(PERIODS).flatMap(([id, seconds]) => {
    const periodMs = seconds * 1000;
    const runs = allRuns.filter((run) => run.id === id).sort((a, b) => a.dueAt - b.dueAt);
    // A time that passed before Redis had the schedule gets a run that is named after the moment of storing.
    if (runs[0]?.dueAt % periodMs) runs[0].dueAt = from;
    const unserved = [];
    for (let time = Math.ceil(from / periodMs) * periodMs; time <= to; time += periodMs) {
      if (!runs.some((run) => run.dueAt <= time && time <= run.startedAt)) unserved.push(`${id}:${time}`);
    }
    return unserved;
  });
}

/** Every kind comes once before any comes again, in an order that the seed fixes. */
function* shuffled(names, random) {
  for (;;) for (const left = [...names]; left.length > 0; ) yield left.splice(random.below(left.length), 1)[0];
}

export async function soakRedis({ program, seed, jobCount, onRound }) {
  const random = new Random(seed);
  const folder = mkdtempSync(join(tmpdir(), 'forkline-soak-'));
  const path = join(folder, 'runs');
  writeFileSync(path, '');
  const cluster = await startCluster(program);
  const problems = [];
  const options = { name: QUEUE, connection: cluster.connection, onError: (error) => problems.push(String(error)) };
  const executor = new DistributedExecutor(options);
  const faults = {
    ...cluster.faults,
    async 'restarted application'() {
      const restarted = new DistributedExecutor(options);
      declareSchedules(restarted, path);
      await restarted.close();
    },
  };

  try {
    const schedules = declareSchedules(executor, path);
    const scheduledAt = Date.now();
    const endings = new Uint8Array(jobCount);
    let settled = 0;
    const check = (n, expected) => (ending) => {
      settled++;
      endings[n]++;
      if ((ending.message ?? ending) !== expected) problems.push(`Job ${n} ended with ${ending}, not ${expected}.`);
    };
    const untilSettled = (count) =>
      until(
        () => settled >= count,
        () => JSON.stringify(executor.stats()),
      );

    const kinds = shuffled(Object.keys(faults), random);
    const rounds = Math.max(Object.keys(faults).length, Math.round(jobCount / JOBS_PER_FAULT));
    for (let round = 1, n = 0; round <= rounds; round++) {
      const first = n;
      for (; n < Math.round((jobCount * round) / rounds); n++) {
        const [future, expected] = submit(executor, random, n);
        future.then(check(n, expected), check(n, expected));
      }
      // The fault comes while jobs are being stored, run and recorded.
      await untilSettled(first + random.below((n - first) / 2));
      const fault = kinds.next().value;
      await faults[fault](random);
      await untilSettled(n - (n - first) / 10);
      onRound({ fault, settled });
    }
    await untilSettled(jobCount);

    const endedAt = Date.now();
    const unserved = () => unservedTimes(runsIn(path), scheduledAt, endedAt);
    await until(
      () => unserved().length === 0,
      () => `these due runs were lost: ${unserved().join(', ')}`,
    );
    // Each worker has come through, whatever it was spared or dealt.
    const threads = () => executor.stats().poolSize;
    await until(
      () => threads() === cluster.workerCount,
      () => `${threads()} workers are alive`,
    );
    assert.deepEqual(problems, []);
    assert(
      endings.every((count) => count === 1),
      'A future did not settle exactly once.',
    );
    assert.deepEqual(
      schedules.map((future) => future.state),
      schedules.map(() => 'scheduled'),
    );
    const { succeeded, failed, cancelled } = executor.stats();
    assert.deepEqual([succeeded + failed, cancelled], [jobCount, 0]);
    return { rounds, cronRuns: runsIn(path).length };
  } finally {
    executor.shutdownNow();
    await cluster.stop();
    rmSync(folder, { recursive: true });
  }
}
