import assert from 'node:assert/strict';
import { availableParallelism } from 'node:os';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { ForkJoinPool, ScheduledThreadPoolExecutor, ThreadPoolExecutor, WorkerLostError } from 'forkline';
import { ChannelDriver } from './channels.mjs';
import { Driver } from './driver.mjs';
import { Ledger, verifyCounts } from './ledger.mjs';
import { measureMemory, Random, tasks, until } from './support.mjs';

const ROUNDS = 10;
/** Uses of ports, streams and the like come on top of the tasks, one for this many. */
const TASKS_PER_CHANNEL_USE = 50;
const LONGEST_LOOK_MS = 20;
/** A larger machine is soaked as if it had this many cores, which bounds the memory that its threads take. */
export const CORES = Math.min(availableParallelism(), 31);

/** Terminates threads behind the executors' backs, spread evenly over the tasks. */
class Killer {
  killed = 0;
  mostAlive = 0;
  #owed = 0;
  #alive = new Set();

  constructor(killsPerTask, lastAtWork, random) {
    Object.assign(this, { killsPerTask, lastAtWork, random });
    process.on('worker', this.#watch);
  }

  #watch = (worker) => {
    this.mostAlive = Math.max(this.mostAlive, this.#alive.add(worker).size);
    worker.once('exit', () => this.#alive.delete(worker));
  };

  /** Waiting for a victim keeps the tasks from outrunning the kills. */
  async after(taskCount, startThread) {
    this.#owed += taskCount * this.killsPerTask;
    while (this.#owed >= 0.5) {
      this.#owed--;
      await until(
        () => this.#killOne() || void startThread(),
        () => 'no thread is alive',
      );
    }
    await nextTurn();
  }

  /** Most victims are caught at work. The others may be idle, starting or retiring. */
  #killOne() {
    const { lastAtWork, random } = this;
    Atomics.store(lastAtWork, 0, 0);
    const deadline = performance.now() + (random.oneIn(4) ? 0 : LONGEST_LOOK_MS);
    while (Atomics.load(lastAtWork, 0) === 0 && performance.now() < deadline);
    const alive = [...this.#alive];
    const victim = alive.find((worker) => worker.threadId === lastAtWork[0]) ?? random.pick(alive);
    if (!this.#alive.delete(victim)) return false;
    void victim.terminate();
    this.killed++;
    return true;
  }

  close() {
    process.off('worker', this.#watch);
  }
}

/** Keeps a periodic task going. Only the loss of its thread, or the shutdown, may end it. */
async function keepRepeating(scheduler) {
  let runs = 0;
  while (!scheduler.isShutdown()) {
    const series = scheduler.scheduleAtFixedRate(tasks.nothing(), 0, 10);
    await series.catch((error) => assert(error instanceof WorkerLostError || scheduler.isShutdown(), error));
    runs += series.runs;
    verifyCounts(scheduler);
  }
  return runs;
}

/** Runs the mixed load on every kind of local executor at once. Throws if a guarantee is broken. */
export async function soakWithFaults({ seed, taskCount, kills, onRound }) {
  const ledger = new Ledger(taskCount);
  const killer = new Killer(kills / taskCount, ledger.shared.lastAtWork, new Random(seed));
  const threads = CORES + 1;
  // A thread that is killed while it is idle has no future to fail.
  const onError = (error) => assert.ok(error instanceof WorkerLostError, error);
  const common = { worker: { workerData: ledger.shared }, interruptGraceMs: 50, onError };
  const shares = [
    [0.4, ThreadPoolExecutor, { name: 'pool', threads }],
    [0.2, ThreadPoolExecutor, { name: 'shared-threads', threads: 2, tasksPerThread: 8 }],
    [0.2, ScheduledThreadPoolExecutor, { name: 'scheduler', threads: 2 }],
    [0.2, ForkJoinPool, { name: 'fork-join', parallelism: threads }],
  ];
  const drivers = shares.map(([, Executor, options], index) => {
    const random = new Random(seed + 7919 * (index + 1));
    return new Driver(new Executor({ ...common, ...options }), options.tasksPerThread ?? 1, ledger, random);
  });
  const channels = new ChannelDriver(common, new Random(seed + 1));
  const periodic = new ScheduledThreadPoolExecutor({ ...common, name: 'periodic', threads: 1 });
  const periodicRuns = keepRepeating(periodic);
  const afterBurst = (size) => killer.after(size, () => periodic.prestart());

  const memory = [];
  for (let round = 1; round <= ROUNDS; round++) {
    const countOf = (index) => Math.floor((taskCount * shares[index][0]) / ROUNDS);
    await Promise.all([
      ...drivers.map((driver, index) => driver.run(countOf(index), afterBurst)),
      channels.run(taskCount / ROUNDS / TASKS_PER_CHANNEL_USE),
    ]);
    for (const driver of drivers) driver.verify();
    ledger.verify();
    memory.push(await measureMemory());
    onRound({ tasks: ledger.issued, killed: killer.killed, ...memory.at(-1) });
  }

  killer.close();
  const executors = [...drivers.map((driver) => driver.executor), channels.executor, periodic];
  for (const executor of executors) executor.shutdown();
  const living = () => executors.filter((executor) => !executor.isTerminated()).map((executor) => executor.name);
  await until(
    () => living().length === 0,
    () => `${living()} did not terminate`,
  );
  for (const driver of drivers) driver.verify();
  ledger.verify();
  const stats = executors.map((executor) => executor.stats());
  const { killed, mostAlive } = killer;
  return {
    endings: ledger.endings,
    channelUses: channels.completed,
    killed,
    mostAlive,
    periodicRuns: await periodicRuns,
    stats,
    memory,
  };
}
