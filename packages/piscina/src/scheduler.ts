import type { EventEmitter } from 'node:events';
import { performance } from 'node:perf_hooks';
import { errors } from './errors.js';
import { Executors } from './executors.js';
import type { FilledOptions } from './options.js';
import type { Run } from './run.js';
import { isFifo, type TaskQueue } from './task-queue.js';
import { sizeOf } from './thread-group.js';

/**
 * Counts runs against the pool's capacity, as Piscina's figures and events do, and decides when each goes to an
 * executor. Nearly always that is at once, to wait in shared memory. Runs wait here instead, until a thread is free, if
 * a custom queue orders them or while one of them needs a thread to itself.
 */
export class Scheduler {
  readonly executors: Executors;
  completed = 0;
  needsDrain = false;
  readonly #options: FilledOptions;
  readonly #events: EventEmitter;
  readonly #queue: TaskQueue;
  readonly #isFifo: boolean;
  readonly #tasksPerThread: number;
  /** How many tasks the threads can run at once. */
  readonly #capacity: number;
  /** The part of that which executors have been given. It exceeds it by the runs that wait in them. */
  #load = 0;
  #unsettled = 0;
  /** Unsettled runs that need a thread to themselves. */
  #exclusive = 0;
  /** The runs that wait here. All are in the queue, but for `#next`. */
  readonly #waiting = new Set<Run>();
  /** Taken from the queue, and waiting for enough room. */
  #next: Run | undefined;
  #isStarting = false;
  #idleWaiters: (() => void)[] = [];

  constructor(options: FilledOptions, events: EventEmitter) {
    const { maxThreads, tasksPerThread } = sizeOf(options);
    this.#options = options;
    this.#events = events;
    this.#queue = options.taskQueue;
    this.#isFifo = isFifo(options.taskQueue);
    this.#tasksPerThread = tasksPerThread;
    this.#capacity = maxThreads * tasksPerThread;
    this.executors = new Executors(options, events, (run, succeeded, result) => {
      this.#load -= this.#weightOf(run);
      this.#settle(run, succeeded, result);
    });
  }

  get queueSize(): number {
    const waiting = this.#waiting.size && this.#queue.size + (this.#next ? 1 : 0);
    return waiting + Math.max(0, this.#load - this.#capacity);
  }

  /** The fewest threads that the runs in the executors take. */
  get threadsTaken(): number {
    return Math.ceil(this.#load / this.#tasksPerThread);
  }

  /** Takes a run, or throws if the queue is full. */
  add(run: Run): void {
    const hasRoom = this.#waiting.size === 0 && this.#fits(run);
    if (!hasRoom && this.queueSize >= this.#options.maxQueue) {
      this.executors.countRejection();
      throw errors.queueIsFull(this.#options.maxQueue);
    }
    const isExclusive = this.executors.needsOwnThread(run);
    const waitsHere = !hasRoom && (!this.#isFifo || isExclusive || this.#exclusive + this.#waiting.size > 0);
    if (run.isAbortable) run.onAbort((error) => this.stop(run, error));
    if (waitsHere) {
      run.created = performance.now();
      this.#queue.push(run);
      this.#waiting.add(run);
    }
    this.#unsettled++;
    if (isExclusive) this.#exclusive++;
    if (waitsHere) this.#startWaiting();
    else this.#start(run);
    this.#signalLoad();
  }

  /** Rejects `run`, and terminates its thread if it has one. */
  stop(run: Run, reason: Error): void {
    if (!this.#waiting.delete(run)) {
      run.stopReason = reason;
      run.future?.cancel(true);
      return;
    }
    if (run === this.#next) this.#next = undefined;
    else this.#queue.remove(run);
    this.#settle(run, false, reason);
  }

  /** Rejects the runs that have no thread. */
  dropQueue(reason: () => Error): void {
    const dropped = [...this.#waiting];
    this.#waiting.clear();
    this.#next = undefined;
    while (this.#queue.size > 0 && this.#queue.shift());
    for (const run of dropped) this.#settle(run, false, reason());
    for (const run of this.executors.withdraw(this.queueSize)) this.stop(run, reason());
  }

  /** Resolves when every run has settled. */
  async idle(): Promise<void> {
    if (this.#unsettled > 0) await new Promise<void>((resolve) => this.#idleWaiters.push(resolve));
  }

  #weightOf(run: Run): number {
    return this.executors.needsOwnThread(run) ? this.#tasksPerThread : 1;
  }

  #fits(run: Run): boolean {
    return this.#load + this.#weightOf(run) <= this.#capacity;
  }

  #start(run: Run): void {
    this.#load += this.#weightOf(run);
    this.executors.start(run);
  }

  #settle(run: Run, succeeded: boolean, result: unknown): void {
    this.completed++;
    if (this.executors.needsOwnThread(run)) this.#exclusive--;
    run.settle(succeeded, result);
    if (--this.#unsettled === 0) for (const resolve of this.#idleWaiters.splice(0)) resolve();
    if (this.#waiting.size > 0) this.#startWaiting();
    this.#signalLoad();
  }

  #startWaiting(): void {
    // A run that fails at once comes back here.
    if (this.#isStarting) return;
    this.#isStarting = true;
    try {
      while (this.#waiting.size > 0 && this.#load < this.#capacity) {
        this.#next ??= (this.#queue.shift() as Run | null) ?? undefined;
        const run = this.#next;
        if (!run || !this.#fits(run)) return;
        this.#next = undefined;
        // In its caller's context, so that its span has the right parent.
        if (this.#waiting.delete(run)) run.runInAsyncScope(this.#start, this, run);
      }
    } finally {
      this.#isStarting = false;
    }
  }

  #signalLoad(): void {
    const isFull = this.#load + this.#waiting.size >= this.#capacity;
    if (isFull === this.needsDrain) return;
    this.needsDrain = isFull;
    this.#events.emit(isFull ? 'needsDrain' : 'drain');
  }
}
