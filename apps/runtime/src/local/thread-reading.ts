import type { ExecutorProbe, TaskFacts, ThreadFacts } from '@forkline/core/observe';
import { now } from '@forkline/core/support';
import type { TaskRow } from '@forkline/facts';
import { taskRow } from './task-facts.js';

export interface Unsettled {
  readonly facts: TaskFacts;
  readonly row: TaskRow;
}

export function unsettledNow(executor: string, facts: TaskFacts, waitingOn?: string): Unsettled {
  return { facts, row: { ...taskRow(executor, facts), waitingOn: waitingOn ?? null } };
}

/**
 * One look at an executor's threads. They work on while their tasks are listed, and a future is running until its result
 * has been collected. So only this look says what runs, or a thread would seem to have its last task and its next.
 */
export class ThreadReading {
  readonly threads: ThreadFacts[];
  /** The tasks on the threads, and what each waits on. */
  readonly waits: Map<TaskFacts, string | undefined>;
  readonly #at = now();
  readonly #name: string;
  readonly #probe: ExecutorProbe;

  constructor({ name, probe }: { name: string; probe: ExecutorProbe }) {
    this.#name = name;
    this.#probe = probe;
    this.threads = probe.threads();
    this.waits = new Map(
      this.threads.flatMap(({ running }) => running.map(({ task, waitingOn }) => [task, waitingOn])),
    );
  }

  /** From the front of the queue, as they were at the look. One that had ended is left out, and soon has a record. */
  *unsettled(): Iterable<Unsettled> {
    const ids = new Set(this.threads.map(({ threadId }) => threadId));
    for (const facts of this.#probe.unsettled()) {
      const { row } = unsettledNow(this.#name, facts, this.waits.get(facts));
      const isOnPool = facts.startedAt > 0 ? ids.has(facts.threadId) : ids.size > 0;
      if (row.state !== 'running' || !isOnPool || this.waits.has(facts)) yield { facts, row };
      else if (facts.startedAt === 0 || facts.startedAt >= this.#at)
        yield { facts, row: { ...row, state: 'queued', startedAt: null, runMs: null, threadId: null } };
    }
  }
}
