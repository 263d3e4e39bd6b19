import assert from 'node:assert/strict';
import { NEVER_MS, verifyCounts, verifyUnchanged } from './ledger.mjs';
import { tasks, until } from './support.mjs';

/** Well past the ring, so that tasks also wait on the main thread. */
const MOST_IN_FLIGHT = 4000;
/** How many of the latest tasks may be picked for a cancel. */
const RECENT = 500;

/** Gives one executor random tasks, cancels, pauses and resizes. */
export class Driver {
  #ledger;
  #random;
  #inFlight = new Set();
  #recent = [];
  #tally = { submitted: 0, succeeded: 0, failed: 0, cancelled: 0 };
  #tasksPerThread;
  #lost = 0;

  constructor(executor, tasksPerThread, ledger, random) {
    this.executor = executor;
    this.#tasksPerThread = tasksPerThread;
    this.#ledger = ledger;
    this.#random = random;
  }

  /** Submits `count` tasks, awaiting `afterBurst(size)` between bursts, and waits for all of them. */
  async run(count, afterBurst) {
    const random = this.#random;
    for (let left = count; left > 0; ) {
      const burst = Math.min(left, 1 + random.below(random.pick([3, 50, 1500])));
      const pauses = random.oneIn(20);
      if (pauses) this.executor.pause();
      for (let index = 0; index < burst; index++) {
        this.#submit();
        if (random.oneIn(30)) this.#stop(random.pick(this.#recent));
      }
      if (pauses) this.executor.resume();
      // Always after the first burst, so that a short soak has resizes too.
      if (this.executor.configure && (this.#tally.submitted === burst || random.oneIn(60))) this.#resize();
      verifyCounts(this.executor);
      left -= burst;
      await afterBurst(burst);
      await this.#drainTo(random.oneIn(10) ? 0 : MOST_IN_FLIGHT);
    }
    await this.#drainTo(0);
    this.#recent.forEach(verifyUnchanged);
    this.#recent = [];
  }

  verify() {
    const { submitted, succeeded, failed, cancelled, threadRestarts, name } = this.executor.stats();
    assert.deepEqual({ name, submitted, succeeded, failed, cancelled }, { name, ...this.#tally });
    const mostLost = threadRestarts * this.#tasksPerThread;
    assert(this.#lost <= mostLost, `"${name}" lost ${this.#lost} tasks with ${threadRestarts} threads.`);
  }

  #drainTo(most) {
    const describe = () => {
      const [{ task, future }] = this.#inFlight;
      return `${task.name} is still ${future.state}. ${JSON.stringify(this.executor.stats())}`;
    };
    return until(() => this.#inFlight.size <= most, describe);
  }

  #submit() {
    const { executor } = this;
    const plan = this.#plan(this.#ledger.issued++);
    const isDelayed = executor.schedule && !this.#random.oneIn(4);
    plan.future = isDelayed
      ? executor.schedule(plan.task, this.#random.below(5), plan.options)
      : executor.submit(plan.task, plan.options);
    const place = this.#tally.submitted++ % RECENT;
    if (this.#recent[place]) verifyUnchanged(this.#recent[place]);
    this.#recent[place] = plan;
    this.#inFlight.add(plan);
    const settle = (outcome) => {
      this.#ledger.settle(plan, outcome);
      this.#tally[plan.future.state]++;
      // When kills hit several new threads in a row, the whole queue fails, and rightly so.
      if (outcome.name === 'WorkerLostError' && !outcome.message.includes('cannot start')) this.#lost++;
      this.#inFlight.delete(plan);
    };
    plan.future.then(settle, settle);
  }

  #plan(id) {
    const random = this.#random;
    if (random.oneIn(50_000)) return { id, task: tasks.loopForever(id), options: { timeoutMs: 2 } };
    if (random.oneIn(100)) {
      const sent = Int32Array.of(id);
      return { id, task: tasks.echo(id, sent), value: sent.slice(), options: { transfer: [sent] } };
    }
    const controller = random.oneIn(100) ? new AbortController() : undefined;
    const options = controller ? { signal: controller.signal } : this.#options();
    const unusual = this.#unusualTask(id);
    const value = unusual ? undefined : this.#value(id);
    return { id, task: unusual ?? tasks.echo(id, value), value, options, controller };
  }

  #unusualTask(id) {
    const random = this.#random;
    if (random.oneIn(50_000)) return tasks.exit(id);
    if (random.oneIn(100)) return tasks.fail(id);
    if (random.oneIn(500)) return tasks.nap(id, random.below(3));
    if (random.oneIn(200)) return tasks.report(id, random.oneIn(200) ? 3000 : 2);
    if (!this.executor.invoke || !random.oneIn(4)) return undefined;
    const tree = random.oneIn(10) ? tasks.asyncTree : tasks.tree;
    return tree(id, 1 + random.below(31), random.oneIn(50) ? 0.1 : 0);
  }

  #options() {
    const random = this.#random;
    if (random.oneIn(30)) return { timeoutMs: random.pick([0, 0.01, 1, NEVER_MS]) };
    if (random.oneIn(50)) return { key: random.below(20) };
    return random.oneIn(200) ? { priority: random.below(5) - 2 } : undefined;
  }

  /** Mostly small, and now and then of a size or a kind for each of the other paths. */
  #value(id) {
    const random = this.#random;
    if (random.oneIn(50_000)) return `${id}`.padEnd(2_200_000, '.');
    if (random.oneIn(5000)) return Buffer.alloc(300_000, id);
    if (random.oneIn(1000)) return new Int32Array(new SharedArrayBuffer(8)).fill(id);
    if (random.oneIn(20)) return `${id}`.padEnd(random.below(random.pick([400, 20_000])), `${id}`);
    return random.oneIn(2) ? id : { list: [id, `${id}`], half: id / 2 };
  }

  #stop(plan) {
    // Drawn whatever the task's state, so that the timing of the threads cannot change what a seed asks for next.
    const [removes, interrupts] = [this.#random.oneIn(3), this.#random.oneIn(2)];
    if (!plan) return;
    const { future, controller } = plan;
    const before = future.state;
    const isTooLate = future.isDone();
    const wasRemoved = removes && this.executor.remove?.(future);
    if (before === 'scheduled' || wasRemoved) this.#ledger.forbid(plan.id);
    if (controller) controller.abort();
    else future.cancel(interrupts);
    assert.equal(future.state, isTooLate ? before : 'cancelled', `Task ${plan.id} was ${before} before its cancel.`);
    if (!isTooLate) plan.isCancelled = true;
  }

  #resize() {
    const maxThreads = 2 + this.#random.below(4);
    const coreThreads = this.#random.below(maxThreads + 1);
    this.executor.configure({ coreThreads, maxThreads, keepAliveMs: this.#random.pick([20, 60_000, 60_000]) });
  }
}
