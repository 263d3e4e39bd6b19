import type { SubmitOptions } from '@forkline/core';
import type { TaskFacts } from '@forkline/core/observe';
import { Task } from '@forkline/core/support';
import type { TaskRecord } from '@forkline/facts';
import type { ExecutorHistory, ProcessHistory } from '@forkline/history';
import type { TaskQuery } from '../api/inputs.js';
import { conflict, messageOf, notFound } from '../api/refusals.js';
import { detailOf, type Searchable, settledTask, taskPage } from '../services/tasks.js';
import type { TaskDetail, TaskPage } from '../views/index.js';
import { type LiveExecutor, unsettledRecord } from './executor-facts.js';
import type { LocalSource } from './local-source.js';
import { take } from './take.js';
import { argumentsOf, attributesOf, workloadTasks } from './task-facts.js';
import { keptWith } from './task-sampler.js';
import { ThreadReading, type Unsettled, unsettledNow } from './thread-reading.js';

/** How far into each executor's queue a search reads, on the main thread. A look-up by id reads all of it. */
const SEARCH_DEPTH = 1_000;

interface Found {
  executor: LiveExecutor;
  facts: TaskFacts;
}

const frontOf = (executor: LiveExecutor): Unsettled[] => take(new ThreadReading(executor).unsettled(), SEARCH_DEPTH);

/** Finds this process's tasks, deeper in its queues than a snapshot goes, and cancels and retries them. */
export class Tasks {
  readonly #source: LocalSource;
  readonly #history: ProcessHistory;
  /** A page asks for its open task again and again, and a queue may hold millions. */
  #lastFound: WeakRef<TaskFacts> | undefined;
  #lastFoundOn: string | undefined;

  constructor(source: LocalSource, history: ProcessHistory) {
    this.#source = source;
    this.#history = history;
  }

  list(query: TaskQuery): TaskPage {
    return taskPage(this.#history, query, (executor) => this.#unsettledRows(executor));
  }

  get(id: string): TaskDetail | null {
    const settled = settledTask(this.#history, id);
    if (settled) {
      const { args, result } = keptWith.get(settled.row) ?? {};
      const detail = detailOf(this.#history, settled);
      return {
        ...detail,
        args: args?.text ?? detail.args,
        result: result?.text ?? detail.result,
        retryable: !!args?.isKept,
      };
    }
    const found = this.#onThread(id) ?? this.#unsettled(id);
    if (!found) return null;
    const { executor, facts } = found;
    const task = unsettledNow(executor.name, facts, new ThreadReading(executor).waits.get(facts));
    const detail = detailOf(this.#history, unsettledRecord(executor, task));
    return { ...detail, args: detail.args && (argumentsOf(facts)?.text ?? detail.args) };
  }

  cancel(id: string, interrupt: boolean): { cancelled: boolean } {
    const running = this.#onThread(id)?.facts;
    // It was cancelled and left to run, which an endless loop does for ever.
    if (running?.future.isDone()) {
      const interrupts = interrupt && !running.interruptedAt;
      if (interrupts) running.interrupt?.();
      return { cancelled: interrupts };
    }
    if (settledTask(this.#history, id)) return { cancelled: false };
    const facts = running ?? this.#unsettled(id)?.facts;
    if (!facts) throw notFound(`Task ${id} was not found. It may have settled without a record.`);
    return { cancelled: facts.future.cancel(interrupt) };
  }

  retry(id: string): { id: string } {
    const record = settledTask(this.#history, id);
    if (!record) throw notFound(`No settled task ${id} is on record.`);
    if (record.extras.isChunk) throw conflict(`Task ${id} is one chunk of a whole job, and cannot run by itself.`);
    const kept = keptWith.get(record.row);
    if (!kept?.args?.isKept) {
      const why = kept ? 'They were large, or were transferred.' : 'Start the monitor with { keepValues: true }.';
      throw conflict(`The arguments of task ${id} were not kept. ${why}`);
    }
    const { probe, tasks } = this.#source.get(record.row.executor);
    // A task of its own, so that the run that the first one belonged to does not count it.
    const task = new Task(kept.fn, kept.args.read() as unknown[]);
    if (kept.isWorkload) workloadTasks.set(task, null);
    const { priority, timeoutMs } = record.extras;
    const { key, attributes } = kept as SubmitOptions;
    const options = {
      priority: priority || undefined,
      timeoutMs: timeoutMs ?? undefined,
      attributes,
      ...(key !== undefined && { key }),
    };
    tasks.ask(task, 1);
    try {
      const future = probe.executor.submit(task, options);
      future._listen(() => queueMicrotask(() => tasks.ask(task, 0)));
      // The page shows how it ends.
      future._markRead();
      return { id: future.id };
    } catch (error) {
      tasks.ask(task, 0);
      throw conflict(messageOf(error));
    }
  }

  /** As deep as a search goes. */
  unsettledOn(name: string): TaskRecord[] {
    const executor = this.#source.live().find((live) => live.name === name);
    return executor ? frontOf(executor).map((task) => unsettledRecord(executor, task)) : [];
  }

  #unsettledRows({ name, isLive }: ExecutorHistory): Searchable[] {
    const executor = isLive && this.#source.live().find((live) => live.name === name);
    if (!executor) return [];
    return frontOf(executor).map(({ facts, row }) => ({
      row,
      extras: { attributes: attributesOf(facts), error: null },
    }));
  }

  #onThread(id: string): Found | undefined {
    for (const executor of this.#source.live()) {
      const facts = [...new ThreadReading(executor).waits.keys()].find(({ future }) => future.id === id);
      if (facts) return { executor, facts };
    }
    return undefined;
  }

  #unsettled(id: string): Found | undefined {
    const live = this.#source.live();
    const [last, lastOn] = [this.#lastFound?.deref(), live.find(({ name }) => name === this.#lastFoundOn)];
    if (lastOn && last?.future.id === id && !last.future.isDone()) return { executor: lastOn, facts: last };
    for (const executor of live) {
      for (const facts of executor.probe.unsettled()) {
        if (facts.future.id !== id) continue;
        this.#lastFound = new WeakRef(facts);
        this.#lastFoundOn = executor.name;
        return { executor, facts };
      }
    }
    return undefined;
  }
}
