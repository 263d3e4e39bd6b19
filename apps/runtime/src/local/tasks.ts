import { Task, type TaskFacts } from '@forkline/core/backend';
import type { TaskRecord, TaskRow } from '@forkline/facts';
import type { ExecutorHistory, ProcessHistory } from '@forkline/history';
import type { TaskQuery } from '../api/inputs.js';
import { conflict, messageOf, notFound } from '../api/refusals.js';
import { settledTask, taskPage } from '../services/tasks.js';
import type { TaskDetail, TaskPage } from '../views/index.js';
import { type LiveExecutor, unsettledRecord } from './executor-facts.js';
import type { LocalSource } from './local-source.js';
import { take } from './take.js';
import { taskRow, workloadTasks } from './task-facts.js';
import { retryable } from './task-sampler.js';

/** How far into each executor's queue a search reads, and a look-up by id. Both run on the main thread. */
const SEARCH_DEPTH = 1_000;
const LOOKUP_DEPTH = 100_000;

/** What each running task waits on. */
function waitsIn({ probe }: LiveExecutor): Map<TaskFacts, string | undefined> {
  return new Map(probe.threads().flatMap(({ running }) => running.map(({ task, waitingOn }) => [task, waitingOn])));
}

/** Finds this process's tasks, deeper in its queues than a snapshot goes, and cancels and retries them. */
export class Tasks {
  readonly #source: LocalSource;
  readonly #history: ProcessHistory;

  constructor(source: LocalSource, history: ProcessHistory) {
    this.#source = source;
    this.#history = history;
  }

  list(query: TaskQuery): TaskPage {
    return taskPage(this.#history, query, (executor) => this.#unsettledRows(executor));
  }

  get(id: string): TaskDetail | null {
    const live = this.#unsettled(id);
    const record =
      settledTask(this.#history, id) ??
      (live && unsettledRecord(live.executor, live.facts, waitsIn(live.executor).get(live.facts)));
    return record ? { ...record.row, ...record.extras } : null;
  }

  cancel(id: string, interrupt: boolean): { cancelled: boolean } {
    if (settledTask(this.#history, id)) return { cancelled: false };
    const live = this.#unsettled(id);
    if (!live) throw notFound(`Task ${id} was not found. It may have settled without a record.`);
    return { cancelled: live.facts.future.cancel(interrupt) };
  }

  retry(id: string): { id: string } {
    const record = settledTask(this.#history, id);
    if (!record) throw notFound(`No settled task ${id} is on record.`);
    const kept = retryable.get(record.row);
    if (!kept)
      throw conflict(`The arguments of task ${id} were not kept. Start the monitor with { keepValues: true }.`);
    const { executor } = this.#source.get(record.row.executor).probe;
    // A task of its own, so that the run that the first one belonged to does not count it.
    const task = new Task(kept.task._function, kept.task.args);
    if (workloadTasks.has(kept.task)) workloadTasks.set(task, null);
    const { priority, timeoutMs } = record.extras;
    const options = { priority: priority || undefined, timeoutMs: timeoutMs ?? undefined, key: kept.key };
    try {
      const future = executor.submit(task, options);
      // The page shows how it ends.
      future._markRead();
      return { id: future.id };
    } catch (error) {
      throw conflict(messageOf(error));
    }
  }

  /** As deep as a search goes. */
  unsettledOn(name: string): TaskRecord[] {
    const executor = this.#source.live().find((live) => live.name === name);
    return executor ? take(executor.probe.unsettled(), SEARCH_DEPTH).map((it) => unsettledRecord(executor, it)) : [];
  }

  #unsettledRows({ name, isLive }: ExecutorHistory): TaskRow[] {
    const executor = isLive && this.#source.live().find((live) => live.name === name);
    if (!executor) return [];
    const waits = waitsIn(executor);
    const tasks = take(executor.probe.unsettled(), SEARCH_DEPTH);
    return tasks.map((facts) => ({ ...taskRow(name, facts), waitingOn: waits.get(facts) ?? null }));
  }

  #unsettled(id: string): { executor: LiveExecutor; facts: TaskFacts } | undefined {
    for (const executor of this.#source.live()) {
      const facts = take(executor.probe.unsettled(), LOOKUP_DEPTH).find(({ future }) => future.id === id);
      if (facts) return { executor, facts };
    }
    return undefined;
  }
}
