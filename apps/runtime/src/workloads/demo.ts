import type { Future } from '@forkline/core';
import { conflict } from '../api/refusals.js';
import { isForeign } from '../foreign/foreign-pool.js';
import type { LocalSource } from '../local/local-source.js';
import { isScheduler, scheduleWorkload } from '../local/schedules.js';
import type { ExecutorKind } from '../views/index.js';
import { builtInTask } from './built-in.js';
import type { Catalog } from './catalog.js';
import type { Run } from './run.js';
import type { Runs } from './runs.js';

/** Together these use a small part of one core. */
const STREAMS: { kind: ExecutorKind; workload: string; params: Record<string, number>; ratePerSecond: number }[] = [
  { kind: 'thread-pool', workload: 'longTail', params: { ms: 1 }, ratePerSecond: 15 },
  { kind: 'thread-pool', workload: 'pipeline', params: { kilobytes: 128 }, ratePerSecond: 2 },
  { kind: 'thread-pool', workload: 'sleep', params: { ms: 120 }, ratePerSecond: 3 },
  { kind: 'fork-join', workload: 'unbalancedTree', params: { nodes: 4_000 }, ratePerSecond: 1 },
];

/** A light load of real tasks on the first executor of each kind. Their names start with `demo.`. */
export class Demo {
  readonly #source: LocalSource;
  readonly #catalog: Catalog;
  readonly #runs: Runs;
  #started: Run[] = [];
  #schedules: Future<unknown>[] = [];

  constructor(source: LocalSource, catalog: Catalog, runs: Runs) {
    this.#source = source;
    this.#catalog = catalog;
    this.#runs = runs;
  }

  get running(): boolean {
    return this.#started.some((run) => run.endedAt === 0) || this.#schedules.some((future) => !future.isDone());
  }

  start(): void {
    if (this.running) return;
    const open = this.#source.live().filter(({ probe }) => !probe.executor.isShutdown() && !isForeign(probe));
    const first = (kind: ExecutorKind): (typeof open)[number] | undefined =>
      open.find(({ probe }) => probe.stats().kind === kind);
    for (const { kind, workload, params, ratePerSecond } of STREAMS) {
      const executor = first(kind)?.name;
      if (executor === undefined) continue;
      const prepared = this.#catalog.prepare(workload, params, kind);
      const task = builtInTask(workload, [...prepared.task.args], 'demo');
      this.#started.push(
        this.#runs.start({ ...prepared, task, executor, origin: 'demo', count: Infinity, ratePerSecond }),
      );
    }
    const scheduler = first('scheduled')?.probe.executor;
    if (scheduler && isScheduler(scheduler)) {
      this.#schedules = [
        scheduleWorkload(scheduler, builtInTask('hash', [1_024], 'demo'), {
          kind: 'fixed-rate',
          delayMs: 2_000,
          periodMs: 1_000,
        }),
        scheduleWorkload(scheduler, builtInTask('primes', [300_000], 'demo'), { kind: 'cron', cron: '*/10 * * * * *' }),
      ];
    }
    if (!this.running) throw conflict('The demo needs a thread pool, a scheduled executor or a fork/join pool.');
  }

  stop(): void {
    for (const run of this.#started.splice(0)) run.stop();
    for (const future of this.#schedules.splice(0)) future.cancel(true);
  }
}
