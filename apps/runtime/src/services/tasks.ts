import type { TaskFacts } from '@forkline/core/backend';
import { Task } from '@forkline/core/backend';
import type { TaskQuery } from '../api/inputs.js';
import { conflict, messageOf, notFound } from '../api/refusals.js';
import { coverageOf, type ExecutorHistory } from '../history/executor-history.js';
import type { Recorder } from '../history/recorder.js';
import type { TaskRecord } from '../history/shelf.js';
import { taskExtras, taskRow, workloadTasks } from '../history/task-views.js';
import { epochMs } from '../history/times.js';
import { take } from '../take.js';
import type { TaskDetail, TaskPage, TaskRow } from '../views/index.js';

/** How far into each executor's queue a search reads, and a look-up by id. Both run on the main thread. */
const SEARCH_DEPTH = 1_000;
const LOOKUP_DEPTH = 100_000;

const UNSETTLED = new Set([undefined, 'scheduled', 'queued', 'running']);

function matcher(query: TaskQuery, at: number): (row: TaskRow) => boolean {
  const { state, name, runId, metric, minMs, maxMs = Infinity, from = -Infinity, to = Infinity } = query;
  const search = query.search?.toLowerCase().replace(/^#/, '');
  const contains = (text: string | null): boolean => !!text && text.toLowerCase().includes(search as string);
  // A few digits are part of most trace ids, and would bury the task that has them as its id.
  const searchesTraces = !!search && !/^\d{1,9}$/.test(search);
  return (row) => {
    const ms = metric === 'run' ? row.runMs : row.waitMs;
    const endedAt = row.endedAt ?? at;
    return (
      (state === undefined || row.state === state) &&
      (name === undefined || row.name === name) &&
      (runId === undefined || row.runId === runId) &&
      (ms === null ? minMs === undefined && maxMs === Infinity : ms >= (minMs ?? 0) && ms <= maxMs) &&
      endedAt >= from &&
      endedAt <= to &&
      (!search ||
        row.id === search ||
        contains(row.name) ||
        contains(row.errorSummary) ||
        (searchesTraces && contains(row.traceId)))
    );
  };
}

function order({ sort, metric }: TaskQuery): (a: TaskRow, b: TaskRow) => number {
  if (sort === 'newest') return (a, b) => b.submittedAt - a.submittedAt || Number(b.id) - Number(a.id);
  return metric === 'run' ? (a, b) => (b.runMs ?? 0) - (a.runMs ?? 0) : (a, b) => b.waitMs - a.waitMs;
}

function liveRows({ name, probe }: ExecutorHistory, tasks: TaskFacts[]): TaskRow[] {
  const running = probe.threads().flatMap((thread) => thread.running);
  const waits = new Map(running.map(({ task, waitingOn }) => [task.future.id, waitingOn]));
  return tasks.map((facts) => {
    const row = taskRow(name, facts);
    row.waitingOn = waits.get(row.id) ?? null;
    return row;
  });
}

/** Finds tasks, settled or not, and cancels and retries them. */
export class Tasks {
  readonly #recorder: Recorder;
  readonly #keepValues: boolean;

  constructor(recorder: Recorder, keepValues: boolean) {
    this.#recorder = recorder;
    this.#keepValues = keepValues;
  }

  list(query: TaskQuery): TaskPage {
    const at = epochMs();
    const histories = this.#recorder.select(query.executor);
    const matches = matcher(query, at);
    const rows: TaskRow[] = [];
    let unsearched = 0;
    for (const history of histories) {
      for (const { row } of history.log.records) if (matches(row)) rows.push(row);
      if (!UNSETTLED.has(query.state)) continue;
      const unsettled = take(history.probe.unsettled(), SEARCH_DEPTH);
      rows.push(...liveRows(history, unsettled).filter(matches));
      if (unsettled.length === SEARCH_DEPTH) unsearched += Math.max(history.probe.meters.unsettled - SEARCH_DEPTH, 0);
    }
    const tasks = rows.sort(order(query)).slice(0, query.limit);
    return { at, tasks, matched: rows.length, unsearched, coverage: coverageOf(histories) };
  }

  get(id: string): TaskDetail | null {
    const record = this.#settled(id);
    if (record) return { ...record.row, ...record.extras };
    const live = this.#unsettled(id);
    if (!live) return null;
    const [row] = liveRows(live.history, [live.facts]);
    return { ...row, ...taskExtras(row, live.facts, this.#keepValues || workloadTasks.has(live.facts.task)) };
  }

  cancel(id: string, interrupt: boolean): { cancelled: boolean } {
    if (this.#settled(id)) return { cancelled: false };
    const live = this.#unsettled(id);
    if (!live) throw notFound(`Task ${id} was not found. It may have settled without a record.`);
    return { cancelled: live.facts.future.cancel(interrupt) };
  }

  retry(id: string): { id: string } {
    const record = this.#settled(id);
    if (!record) throw notFound(`No settled task ${id} is on record.`);
    if (!record.task) {
      throw conflict(`The arguments of task ${id} were not kept. Start the monitor with { keepValues: true }.`);
    }
    const { executor } = this.#recorder.get(record.row.executor).probe;
    // A task of its own, so that the run that the first one belonged to does not count it.
    const task = new Task(record.task._function, record.task.args);
    if (workloadTasks.has(record.task)) workloadTasks.set(task, null);
    const { priority, timeoutMs } = record.extras;
    try {
      return {
        id: executor.submit(task, {
          priority: priority || undefined,
          timeoutMs: timeoutMs ?? undefined,
          key: record.key,
        }).id,
      };
    } catch (error) {
      throw conflict(messageOf(error));
    }
  }

  #settled(id: string): TaskRecord | undefined {
    for (const { log } of this.#recorder.select(undefined)) {
      for (const record of log.records) if (record.row.id === id) return record;
    }
    return undefined;
  }

  #unsettled(id: string): { history: ExecutorHistory; facts: TaskFacts } | undefined {
    for (const history of this.#recorder.live()) {
      const facts = take(history.probe.unsettled(), LOOKUP_DEPTH).find(({ future }) => future.id === id);
      if (facts) return { history, facts };
    }
    return undefined;
  }
}
