import { AsyncResource } from 'node:async_hooks';
import { performance } from 'node:perf_hooks';
import { AbortError } from './errors.js';
import type { RunOptions, Signal } from './options.js';
import { type PiscinaTask, queueOptionsSymbol } from './task-queue.js';
import { isMoved, transferListOf, valueSymbol } from './transferable.js';

const RESOURCE_OPTIONS = { requireManualDestroy: true };

let lastId = 0;

/** One call of `run`, from the call until its promise settles. A custom queue holds these. */
export class Run extends AsyncResource implements PiscinaTask {
  readonly taskId: number = ++lastId;
  readonly task: unknown;
  readonly filename: string;
  readonly name: string;
  readonly transferList: readonly object[] | undefined;
  /** Set when it enters the task queue. */
  created = 0;
  /** Set when an executor has it. */
  future: { cancel(interrupt: boolean): boolean } | undefined;
  /** Why it is being cancelled. */
  stopReason: Error | undefined;
  readonly promise: Promise<unknown>;
  #resolve!: (value: unknown) => void;
  #reject!: (error: unknown) => void;
  readonly #signal: Signal | undefined;
  #stopListening: (() => void) | undefined;

  constructor(task: unknown, filename: string, name: string, { transferList, signal }: RunOptions) {
    super('Piscina.Task', RESOURCE_OPTIONS);
    const moved = isMoved(task) ? task : undefined;
    const transfers = moved ? [...new Set([...(transferList ?? []), ...transferListOf(moved)])] : transferList;
    this.task = moved ? moved[valueSymbol] : task;
    this.filename = filename;
    this.name = name;
    this.transferList = transfers?.length ? transfers : undefined;
    this.#signal = signal ?? undefined;
    this.promise = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
  }

  get isAbortable(): boolean {
    return this.#signal !== undefined;
  }

  get [queueOptionsSymbol](): object | null {
    return (this.task as Partial<PiscinaTask> | null | undefined)?.[queueOptionsSymbol] ?? null;
  }

  /** How long it has been since it entered the task queue, or 0 if it never did. */
  get queuedMs(): number {
    return this.created && performance.now() - this.created;
  }

  /** Calls `stop` if its signal aborts before it settles. */
  onAbort(stop: (error: Error) => void): void {
    const signal = this.#signal as Signal;
    const listener = (): void => stop(new AbortError('reason' in signal ? signal.reason : undefined));
    if ('addEventListener' in signal) {
      signal.addEventListener('abort', listener);
      this.#stopListening = () => signal.removeEventListener('abort', listener);
    } else {
      signal.once('abort', listener);
      this.#stopListening = () => signal.off('abort', listener);
    }
  }

  settle(succeeded: boolean, result: unknown): void {
    this.#stopListening?.();
    this.runInAsyncScope(succeeded ? this.#resolve : this.#reject, undefined, result);
    this.emitDestroy();
  }
}
