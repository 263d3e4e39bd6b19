import type { Future } from '@forkline/core';
import type { TaskFacts } from '@forkline/core/observe';
import { now, Task, type TaskFunction } from '@forkline/core/support';
import type { TaskRecord } from '@forkline/facts';
import { NotedTask } from '@forkline/history';
import { taskExtras, taskRow } from './task-facts.js';
import { epochMs, exactMs } from './times.js';

const SUCCESS = { outcome: 'succeeded', result: undefined } as const;

/** Whether a {@link PlainTask} holds all that there is to say of a task that succeeded. */
export function isPlain(facts: TaskFacts): boolean {
  const special = facts.trace ?? facts.key ?? facts.affinity ?? facts.attributes ?? facts.failedAttempts;
  const hasTimes = facts.queuedAt > 0 && facts.startedAt > 0 && facts.endedAt > 0 && !facts.loadingAt;
  return hasTimes && special === undefined && !facts.repeats && facts.future.latest === undefined;
}

/** The few figures of an ordinary task, which take a quarter of the room of its record. */
export class PlainTask extends NotedTask {
  readonly #executor: string;
  readonly #id: string;
  readonly #function: TaskFunction;
  readonly #priority: number;
  readonly #timeoutMs: number | undefined;
  readonly #threadId: number;
  readonly #bytesIn: number;
  readonly #submittedAt: number;
  readonly #queuedAt: number;
  readonly #startedAt: number;
  readonly #endedAt: number;
  readonly #settledAt = now();

  constructor(executor: string, facts: TaskFacts) {
    super();
    this.#executor = executor;
    this.#id = facts.future.id;
    this.#function = facts.task._function;
    this.#priority = facts.priority;
    this.#timeoutMs = facts.timeoutMs;
    this.#threadId = facts.threadId;
    this.#bytesIn = facts.bytesIn ?? 0;
    this.#submittedAt = facts.submittedAt;
    this.#queuedAt = facts.queuedAt;
    this.#startedAt = facts.startedAt;
    this.#endedAt = facts.endedAt;
  }

  get waitMs(): number {
    return Math.max(this.#startedAt - this.#queuedAt, 0);
  }

  get runMs(): number {
    return Math.max(this.#endedAt - this.#startedAt, 0);
  }

  get endedAt(): number {
    return epochMs(this.#endedAt);
  }

  protected write(): TaskRecord {
    const facts: TaskFacts = {
      task: new Task(this.#function, []),
      future: { id: this.#id } as Future<unknown>,
      priority: this.#priority,
      key: undefined,
      timeoutMs: this.#timeoutMs,
      submittedAt: this.#submittedAt,
      queuedAt: this.#queuedAt,
      startedAt: this.#startedAt,
      endedAt: this.#endedAt,
      waitMs: this.waitMs,
      threadId: this.#threadId,
      trace: undefined,
      bytesIn: this.#bytesIn,
    };
    const row = taskRow(this.#executor, facts, SUCCESS);
    const extras = taskExtras(row, facts, false, SUCCESS);
    extras.settleMs = exactMs(Math.max(this.#settledAt - this.#endedAt, 0));
    return { row, extras };
  }
}
