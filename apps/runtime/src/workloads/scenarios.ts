import { type ExecutorService, ForkJoinPool, type SubmitOptions, ThreadPoolExecutor } from '@forkline/core';
import { badField, conflict } from '../api/refusals.js';
import type { LocalSource } from '../local/local-source.js';
import type { RunView, ScenarioView } from '../views/index.js';
import type { Catalog } from './catalog.js';
import type { Runs } from './runs.js';

const SMALL_POOL = { threads: 2, allowCoreTimeout: true };

/** Scenarios do harm on purpose, so they get executors of their own, made on first use. */
const SANDBOXES = {
  sandbox: (name: string): ExecutorService => new ThreadPoolExecutor({ name, ...SMALL_POOL }),
  'sandbox-bounded': (name: string): ExecutorService =>
    new ThreadPoolExecutor({ name, ...SMALL_POOL, queueCapacity: 100 }),
  'sandbox-fork-join': (name: string): ExecutorService => new ForkJoinPool({ name, parallelism: 4 }),
};

interface Scenario extends ScenarioView {
  sandbox: keyof typeof SANDBOXES;
  workload: string;
  params?: Record<string, number>;
  count: number;
  ratePerSecond?: number;
  options?: SubmitOptions;
}

const SCENARIOS: Scenario[] = [
  {
    id: 'overload',
    title: 'Overload a bounded queue',
    description: 'Sends 200 tasks a second for 15 s to two threads that can do 100. The queue fills, then rejects.',
    sandbox: 'sandbox-bounded',
    workload: 'sleep',
    params: { ms: 20 },
    count: 3_000,
    ratePerSecond: 200,
  },
  {
    id: 'long-tail',
    title: 'Long tail',
    description: 'A thousand quick tasks with a few slow ones among them. Follow the 99th percentile to them.',
    sandbox: 'sandbox',
    workload: 'longTail',
    count: 1_000,
    ratePerSecond: 100,
  },
  {
    id: 'flaky',
    title: 'Flaky',
    description: 'Three tasks in ten throw, for 10 s. Open one for its stack and cause, and retry it.',
    sandbox: 'sandbox',
    workload: 'flaky',
    params: { failPercent: 30 },
    count: 500,
    ratePerSecond: 50,
  },
  {
    id: 'crash',
    title: 'Crash a thread',
    description: 'A task ends its own thread. That task fails, and the thread is replaced.',
    sandbox: 'sandbox',
    workload: 'crash',
    count: 1,
  },
  {
    id: 'stuck',
    title: 'Stuck loop',
    description: 'A task loops for ever. Wait for the warning, take its stack, and cancel it. It times out in 2 min.',
    sandbox: 'sandbox',
    workload: 'stuckLoop',
    count: 1,
    options: { timeoutMs: 120_000 },
  },
  {
    id: 'unbalanced-tree',
    title: 'Unbalanced tree',
    description: 'Four threads search ten lopsided trees, one a second. See who steals from whom.',
    sandbox: 'sandbox-fork-join',
    workload: 'unbalancedTree',
    params: { nodes: 100_000 },
    count: 10,
    ratePerSecond: 1,
  },
];

/** Ready-made runs that each show one kind of trouble. */
export class Scenarios {
  readonly #source: LocalSource;
  readonly #catalog: Catalog;
  readonly #runs: Runs;
  readonly #sandboxes = new Map<string, ExecutorService>();
  #closed = false;

  constructor(source: LocalSource, catalog: Catalog, runs: Runs) {
    this.#source = source;
    this.#catalog = catalog;
    this.#runs = runs;
  }

  list(): ScenarioView[] {
    return SCENARIOS.map(({ id, title, description }) => ({ id, title, description }));
  }

  start(id: string): RunView {
    const scenario = SCENARIOS.find((candidate) => candidate.id === id);
    if (!scenario) {
      throw badField('scenario', `"${id}" is not a scenario. There are: ${SCENARIOS.map((s) => s.id).join(', ')}.`);
    }
    if (this.#closed) throw conflict('The monitor is closing.');
    const { title, sandbox, workload, params, count, ratePerSecond, options } = scenario;
    const executor = this.#sandboxes.get(sandbox) ?? SANDBOXES[sandbox](sandbox);
    this.#sandboxes.set(sandbox, executor);
    // Its label differs from its name if the application has an executor of that name too.
    const label = this.#source.live().find(({ probe }) => probe.executor === executor)?.name ?? sandbox;
    const prepared = this.#catalog.prepare(workload, params, executor.stats().kind);
    return this.#runs
      .start({ ...prepared, title, executor: label, origin: 'scenario', count, ratePerSecond, options })
      .view();
  }

  async close(): Promise<void> {
    this.#closed = true;
    const sandboxes = [...this.#sandboxes.values()];
    for (const sandbox of sandboxes) sandbox.shutdownNow();
    await Promise.all(sandboxes.map((sandbox) => sandbox.awaitTermination()));
  }
}
