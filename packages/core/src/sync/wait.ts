import { TimeoutError } from '../errors.js';
import { now } from '../support/clock.js';
import type { Linked } from '../support/linked-list.js';
import { limitsOf, WAIT_KEYS, type WaitOptions } from '../support/wait-limits.js';
import { leftBehindError } from '../tasks/left-behind.js';
import { contexts, type TaskContext } from '../tasks/task-context.js';
import type { LockMode } from '../transport/lock-reports.js';
import { beginWait, endWait, type Lockable } from './activity.js';

/** The terms of one call that may wait: on what, for whom, and until when. It is in one list at a time. */
export class Wait implements Linked<Wait> {
  /** Completes "waiting on ...". */
  readonly label: string;
  readonly task: TaskContext | undefined;
  readonly timeoutMs: number;
  readonly signal: AbortSignal | undefined;
  /** When it first had to wait, or 0. */
  since = 0;
  /** Equal for waits that want the same thing: while the first of them cannot have it, the rest need not look. */
  wanted: unknown;
  /** Called when it stops waiting, for whatever reason. */
  onEnd: (() => void) | undefined;
  /** Ends an async wait with an error. */
  fail: ((error: unknown) => void) | undefined;
  /** What is waited for and then held, if that has an owner. */
  lock: Lockable | undefined;
  mode: LockMode = 'write';
  blocksThread = false;
  /** False for a wait that has to go on though its task is interrupted or has ended. */
  isInterruptible = true;
  previous: Wait | undefined;
  next: Wait | undefined;

  constructor(label: string, task: TaskContext | undefined, timeoutMs = Infinity, signal?: AbortSignal) {
    this.label = label;
    this.task = task;
    this.timeoutMs = timeoutMs;
    this.signal = signal;
  }

  /** A user's wait. As in the JDK, an interrupted task is refused even if it would not have had to wait. */
  static of(label: string, given: number | WaitOptions | undefined, keys = WAIT_KEYS): Wait {
    const { timeoutMs, signal } = limitsOf(typeof given === 'object' ? `a wait on ${label}` : label, given, keys);
    const wait = new Wait(label, contexts.getStore(), timeoutMs, signal);
    wait.throwIfStopped();
    return wait;
  }

  throwIfStopped(): void {
    if (this.isInterruptible) this.task?.throwIfInterrupted();
    if (this.signal?.aborted) throw this.signal.reason;
  }

  /** Its task, if that has ended. The wait must then take nothing. */
  get endedTask(): TaskContext | undefined {
    return this.task?.outcome && this.isInterruptible ? this.task : undefined;
  }

  throwIfLeftBehind(): void {
    if (this.endedTask) throw leftBehindError(this.endedTask, this.label);
  }

  /** The time left. The first call starts the clock. */
  remainingMs(): number {
    const time = now();
    this.since ||= time;
    return this.timeoutMs - (time - this.since);
  }

  timeoutError(): TimeoutError {
    return new TimeoutError(`Gave up waiting on ${this.label} after ${this.timeoutMs} ms.`);
  }

  /** Shows the task as waiting, until {@link end}. */
  begin(blocksThread: boolean): void {
    this.blocksThread = blocksThread;
    this.remainingMs();
    beginWait(this);
  }

  end(): void {
    this.onEnd?.();
    endWait(this);
  }
}

/** Gives the result of a wait, or throws `TimeoutError` if there is none. */
export function orTimeout<T>(result: T | undefined, wait: Wait): T {
  if (result === undefined) throw wait.timeoutError();
  return result;
}

/** As {@link orTimeout}, for a method that gives nothing. */
export function doneOrTimeout(isDone: true | undefined, wait: Wait): void {
  orTimeout(isDone, wait);
}
