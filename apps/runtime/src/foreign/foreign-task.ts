import type { AsyncResource } from 'node:async_hooks';
import { randomBytes } from 'node:crypto';
import { parse } from 'node:path';
import type { Worker } from 'node:worker_threads';
import type { Future } from '@forkline/core';
import type { TaskFacts } from '@forkline/core/observe';
import { now, Task, taskFunction } from '@forkline/core/support';
import type { Outcome } from '@forkline/facts';
import { conflict } from '../api/refusals.js';
import type { ForeignThread } from './foreign-thread.js';
import { roughSize } from './rough-size.js';

/** The record that Piscina and Tinypool keep of a task. */
export interface TaskInfo extends AsyncResource {
  filename: string;
  name: string;
  /** Its argument, until it is sent. */
  task: unknown;
  /** By `performance.now()`. */
  created: number;
  callback(error: unknown, result: unknown): void;
  abortSignal: { aborted?: boolean } | null;
  aborted?: boolean;
  workerInfo: { worker: Worker & { thread?: Worker } } | null;
}

const MOST_NAMES = 1_000;
const ID_PREFIX = randomBytes(4).toString('hex');
const tasks = new Map<string, Task>();
let lastSerial = 0;
let latest: (Pick<TaskInfo, 'filename' | 'name'> & { task: Task }) | undefined;

/** Most tasks are like the one before, which spares a look-up by a long path. */
function taskOf({ filename, name }: TaskInfo): Task {
  if (!latest || latest.filename !== filename || latest.name !== name)
    latest = { filename, name, task: namedTask(filename, name) };
  return latest.task;
}

function namedTask(filename: string, name: string): Task {
  const key = `${name} ${filename}`;
  let task = tasks.get(key);
  if (!task && tasks.size >= MOST_NAMES) return new Task(taskFunction('', 'other', 'tasks'), []);
  task ??= new Task(taskFunction(String(filename), parse(String(filename)).name, String(name)), []);
  tasks.set(key, task);
  return task;
}

/** A task of another library's pool. It stands in for its own future, of which observers read only the id and state. */
export class ForeignTask implements TaskFacts {
  readonly info: TaskInfo;
  readonly task: Task;
  readonly submittedAt: number;
  readonly bytesIn: number;
  readonly priority = 0;
  readonly key = undefined;
  readonly timeoutMs = undefined;
  readonly trace = undefined;
  state: 'queued' | 'running' | Outcome = 'queued';
  startedAt = 0;
  endedAt = 0;
  thread: ForeignThread | undefined;
  readonly #serial = ++lastSerial;

  constructor(info: TaskInfo, ageMs = 0) {
    this.info = info;
    this.task = taskOf(info);
    this.bytesIn = roughSize(info.task);
    this.submittedAt = now() - ageMs;
  }

  get future(): Future<unknown> {
    return this as unknown as Future<unknown>;
  }

  get id(): string {
    return `${ID_PREFIX}-${this.#serial}`;
  }

  get queuedAt(): number {
    return this.submittedAt;
  }

  get waitMs(): number {
    return this.startedAt - this.submittedAt;
  }

  get threadId(): number {
    return this.thread?.threadId ?? -1;
  }

  get wasAborted(): boolean {
    return Boolean(this.info.aborted || this.info.abortSignal?.aborted);
  }

  isDone(): boolean {
    return this.endedAt > 0;
  }

  cancel(): never {
    throw conflict(`Task ${this.id} is in a pool of another library, which the monitor only watches.`);
  }
}
