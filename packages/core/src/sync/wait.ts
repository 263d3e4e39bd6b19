import { TimeoutError } from '../errors.js';
import { checkDuration, checkKeys, show } from '../support/checks.js';
import { now } from '../support/clock.js';
import { contexts, type TaskContext } from '../worker/task-context.js';

/** How long to wait. A bare number in its place is `timeoutMs`. */
export interface WaitOptions {
  /** No limit by default. 0 looks once. */
  readonly timeoutMs?: number | undefined;
  /** Ends the wait with the signal's reason. */
  readonly signal?: AbortSignal | undefined;
}

export const WAIT_KEYS: readonly string[] = ['timeoutMs', 'signal'];

/** Each task's open waits. An async task may have several. */
const openWaits = new WeakMap<TaskContext, Set<Wait>>();

/** The terms of one call that may wait: on what, for whom, and until when. */
export class Wait {
  /** Completes "waiting on ...". */
  readonly label: string;
  readonly task: TaskContext | undefined;
  readonly timeoutMs: number;
  readonly signal: AbortSignal | undefined;
  /** When it first had to wait, or 0. */
  since = 0;
  /** Async waits of one lane want the same thing, so while the first of them cannot have it the rest need not look. */
  lane: unknown;
  /** Called when it stops waiting, for whatever reason. */
  onEnd: (() => void) | undefined;

  constructor(label: string, task: TaskContext | undefined, timeoutMs = Infinity, signal?: AbortSignal) {
    this.label = label;
    this.task = task;
    this.timeoutMs = timeoutMs;
    this.signal = signal;
  }

  /** A user's wait. As in the JDK, an interrupted task is refused even if it would not have had to wait. */
  static of(label: string, given: number | WaitOptions | undefined, keys = WAIT_KEYS): Wait {
    let timeoutMs: number | undefined;
    let signal: AbortSignal | undefined;
    if (typeof given === 'object' && given !== null) {
      checkKeys(`a wait on ${label}`, given, keys);
      ({ timeoutMs, signal } = given);
      if (signal !== undefined && !(signal instanceof AbortSignal)) {
        throw new TypeError(`signal must be an AbortSignal, but it is ${show(signal)}.`);
      }
    } else {
      timeoutMs = given;
    }
    if (timeoutMs !== undefined) checkDuration('timeoutMs', timeoutMs);
    const wait = new Wait(label, contexts.getStore(), timeoutMs, signal);
    wait.throwIfStopped();
    return wait;
  }

  throwIfStopped(): void {
    this.task?.throwIfInterrupted();
    this.signal?.throwIfAborted();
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

  /** Shows the task as waiting. */
  begin(): void {
    if (!this.task) return;
    openWaits.set(this.task, (openWaits.get(this.task) ?? new Set<Wait>()).add(this));
    this.task.setWaitingOn(this.label);
  }

  end(): void {
    this.onEnd?.();
    const open = this.task && openWaits.get(this.task);
    if (open?.delete(this)) this.task?.setWaitingOn(open.values().next().value?.label);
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
