import type { TaskFacts, TraceFacts } from '../facts.js';
import type { Observer, Registration } from '../registry.js';
import { exportedBucketOf } from './buckets.js';

/** The latest traced task of one bucket. It holds ids only, so it keeps no task alive. */
export interface Example {
  traceId: string;
  spanId: string;
  ms: number;
  at: number;
}

/** The exemplars of one executor, indexed by exported bucket. */
export class Witnessed {
  readonly run: (Example | undefined)[] = [];
  readonly wait: (Example | undefined)[] = [];
}

function keep(examples: (Example | undefined)[], trace: TraceFacts, ms: number, at: number): void {
  examples[exportedBucketOf(ms)] = { traceId: trace.traceId, spanId: trace.spanId, ms, at };
}

/** Watches for traced tasks, which cannot be read back at scrape time. */
export class Witness implements Observer {
  readonly #byExecutor = new WeakMap<Registration, Witnessed>();

  of(executor: Registration): Witnessed {
    let witnessed = this.#byExecutor.get(executor);
    if (!witnessed) {
      witnessed = new Witnessed();
      this.#byExecutor.set(executor, witnessed);
    }
    return witnessed;
  }

  taskSettled(executor: Registration, task: TaskFacts): void {
    const { trace } = task;
    if (trace === undefined || task.startedAt === 0) return;
    const { run, wait } = this.of(executor);
    keep(run, trace, task.endedAt - task.startedAt, task.endedAt);
    keep(wait, trace, task.waitMs, task.endedAt);
  }
}
