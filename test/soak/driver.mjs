import assert from 'node:assert/strict';
import { verifyCounts } from './ledger.mjs';
import { tasks, until } from './support.mjs';

/** Well past the ring, so that tasks also wait on the main thread. */
const MOST_IN_FLIGHT = 4000;

/** Gives one executor random tasks, cancels, pauses and resizes. */
export class Driver {
  #ledger;
  #random;
  #inFlight = new Set();
  #recent = [];
  #tally = { submitted: 0, succeeded: 0, failed: 0, cancelled: 0 };

  constructor(executor, ledger, random) {
    this.executor = executor;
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
      if (this.executor.configure && random.oneIn(60)) this.#resize();
      verifyCounts(this.executor);
      left -= burst;
      await afterBurst(burst);
      await this.#drainTo(random.oneIn(10) ? 0 : MOST_IN_FLIGHT);
    }
    await this.#drainTo(0);
    this.#recent = [];
  }

  verify() {
    const { submitted, succeeded, failed, cancelled, name } = this.executor.stats();
    assert.deepEqual({ name, submitted, succeeded, failed, cancelled }, { name, ...this.#tally });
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
    this.#recent[this.#tally.submitted++ % 500] = plan;
    this.#inFlight.add(plan);
    const settle = (outcome) => {
      this.#ledger.settle(plan, outcome);
      this.#tally[plan.future.state]++;
      this.#inFlight.delete(plan);
    };
    plan.future.then(settle, settle);
  }

  #plan(id) {
    const random = this.#random;
    if (random.oneIn(50_000)) return { id, task: tasks.loopForever(id), options: { timeoutMs: 2 } };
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
    if (random.oneIn(30)) return { timeoutMs: random.pick([0, 0.01, 1, 60_000]) };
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
    if (!plan || plan.future.isDone()) return;
    const { future, controller } = plan;
    const wasScheduled = future.state === 'scheduled';
    const wasRemoved = this.#random.oneIn(3) && this.executor.remove?.(future);
    if (wasScheduled || wasRemoved) this.#ledger.forbid(plan.id);
    if (controller) controller.abort();
    else future.cancel(this.#random.oneIn(2));
    plan.isCancelled = true;
  }

  #resize() {
    const maxThreads = 2 + this.#random.below(4);
    const coreThreads = this.#random.below(maxThreads + 1);
    this.executor.configure({ coreThreads, maxThreads, keepAliveMs: this.#random.pick([20, 60_000, 60_000]) });
  }
}
