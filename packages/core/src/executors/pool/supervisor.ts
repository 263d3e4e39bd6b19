import { clearInterval, setImmediate, setInterval } from 'node:timers';
import { WorkerLostError } from '../../errors.js';
import { show } from '../../support/checks.js';
import { now } from '../../support/clock.js';
import type { ThreadLoss } from '../../telemetry/facts.js';
import type { Meters } from '../../telemetry/meters.js';
import { unpack } from '../../transport/codec/parcel.js';
import type { FromWorker } from '../../transport/messages.js';
import { MOST_THREAD_INDEXES } from '../../transport/parking.js';
import { Order } from '../../transport/thread-memory.js';
import type { Catalog } from './catalog.js';
import type { Job } from './job.js';
import type { JobQueue } from './job-queue.js';
import type { PoolMemory } from './pool-memory.js';
import { PoolThread, type ThreadListener } from './pool-thread.js';
import { onProcessIdle } from './process-idle.js';
import type { Settings } from './settings.js';
import { StartFailures } from './start-failures.js';
import type { ThreadSet } from './thread-set.js';

/** A thread that dies this young, having run nothing, counts as one that failed to start. */
const EARLY_DEATH_MS = 1000;
const REVIEW_MS = { least: 5, most: 250 };

interface Parts {
  readonly settings: Settings;
  readonly meters: Meters;
  readonly memory: PoolMemory;
  readonly threads: ThreadSet;
  readonly catalog: Catalog;
  readonly queue: JobQueue;
}

/** What the supervisor asks of the rest of the pool. */
export interface SupervisorListener {
  /** What to add to the first message of the thread at `index`. */
  boot(index: number): object | undefined;
  /** Takes the messages that are not about the thread itself. */
  message(thread: PoolThread, message: FromWorker): void;
  /** Ends the async waits of a thread that is about to be terminated. */
  endWaits(thread: PoolThread): void;
  /** Settles what the thread held, and returns the jobs that were lost with it. */
  ended(thread: PoolThread, error: WorkerLostError): Job[];
  lost(loss: ThreadLoss): void;
  /** A thread no longer counts towards the pool's size. */
  removed(thread: PoolThread): void;
  /** Whether idle threads may be given work that is not in the queue. */
  expectsWork(): boolean;
  /** No thread is ready, and several in a row have failed to start. */
  cannotStart(error: WorkerLostError): void;
}

/** Starts, retires and replaces a pool's threads. */
export class Supervisor implements ThreadListener {
  readonly startFailures = new StartFailures();
  readonly #parts: Parts;
  readonly #listener: SupervisorListener;
  #reviews: NodeJS.Timeout | undefined;
  #stopWatchingProcess: (() => void) | undefined;

  constructor(parts: Parts, listener: SupervisorListener) {
    this.#parts = parts;
    this.#listener = listener;
  }

  get #serving(): number {
    return this.#parts.threads.serving.length;
  }

  /** Call after each task is queued. Below the core size each one starts a thread, as in the JDK. */
  taskQueued(): void {
    if (this.#isFull()) return;
    if (this.#serving < this.#parts.settings.coreThreads) this.#spawn();
    this.grow();
  }

  /** Starts the core threads that are missing, and returns how many. */
  prestart(): number {
    const before = this.#serving;
    while (this.#serving < this.#parts.settings.coreThreads && this.#spawn());
    return this.#serving - before;
  }

  /** Starts threads for tasks that have none: up to the core, and beyond it as `growth` says. */
  grow(): void {
    const { settings, queue } = this.#parts;
    const { dispatcher } = queue;
    const isEager = settings.growth === 'eager' || settings.queueCapacity === Infinity;
    const allowance = isEager ? 0 : settings.queueCapacity - queue.keyed.size;
    for (;;) {
      const waiting = dispatcher.paused ? 0 : dispatcher.size - this.#serving * settings.tasksPerThread;
      const isNeeded = waiting > 0 && (this.#serving < Math.max(settings.coreThreads, 1) || waiting > allowance);
      if (!isNeeded || !this.#spawn()) return;
    }
  }

  /** Brings the threads into line with changed settings. Idle threads go first. */
  resize(): void {
    const { settings, threads } = this.#parts;
    const busyFirst = threads.serving.toSorted((a, b) => Number(b.memory.isBusy) - Number(a.memory.isBusy));
    for (const thread of busyFirst.slice(settings.maxThreads)) thread.retire();
    this.#recount();
    this.grow();
  }

  retireAll(): void {
    for (const thread of this.#parts.threads.all) thread.retire();
    this.#recount();
  }

  kill(thread: PoolThread, cause: unknown): void {
    thread.kill(cause);
    this.#recount();
    this.grow();
  }

  message(thread: PoolThread, message: FromWorker): void {
    if (message.type === 'ready') {
      thread.isReady = true;
      this.startFailures.error = undefined;
    } else if (message.type === 'dying') {
      if (!thread.failure?.isKill) thread.failure = { cause: unpack(message.error), isKill: false };
    } else if (message.type === 'exiting') {
      thread.exitCall = unpack(message.error);
    } else if (message.type === 'recycling') {
      this.#recycle(thread, message.tasksInHand);
    } else if (message.type === 'lingering') {
      const isRecycled = thread.successor === 'on-exit';
      thread.successor = 'now';
      if (isRecycled) this.#replaceRecycled();
      this.grow();
    } else if (message.type === 'teardown-failed') {
      this.#parts.settings.reportError(unpack(message.error));
    } else {
      this.#listener.message(thread, message);
    }
  }

  terminating(thread: PoolThread): void {
    this.#listener.endWaits(thread);
  }

  stuck(thread: PoolThread): void {
    thread.isAbandoned = true;
    const error = this.#lossOf(thread, 'will not stop, as it is inside native code, so the pool goes on without it');
    this.#parts.settings.reportError(error);
    this.#remove(thread, error);
  }

  exited(thread: PoolThread, exitCode: number): void {
    const hasRetired = thread.order === Order.Retire && !thread.failure && exitCode === 0;
    if (!thread.isAbandoned) {
      const how = thread.failure?.isKill ? 'was terminated' : thread.failure ? 'died' : `exited with code ${exitCode}`;
      this.#remove(thread, this.#lossOf(thread, how), hasRetired);
    }
    this.#parts.threads.releaseIndex(thread);
  }

  /** The successor waits for the teardown, unless the thread still has async tasks, which could take any time. */
  #recycle(thread: PoolThread, tasksInHand: number): void {
    if (thread.order !== Order.Run) return;
    this.#parts.meters.threadsRecycled++;
    thread.successor = tasksInHand > 0 ? 'now' : 'on-exit';
    thread.retire();
    this.startFailures.clear();
    this.#recount();
    if (thread.successor === 'now') this.#replaceRecycled();
  }

  #replaceRecycled(): void {
    const { settings, queue } = this.#parts;
    const hasWork = queue.dispatcher.size > this.#serving * settings.tasksPerThread;
    if (hasWork || (!queue.isShutdown && this.#serving < settings.coreThreads)) this.#spawn();
  }

  /** A retired thread that is finishing its tasks or writes does not count, but there are never more than twice the maximum. */
  #isFull(): boolean {
    const { settings, threads } = this.#parts;
    const { length } = threads.all;
    if (length < settings.maxThreads) return false;
    if (length === this.#serving || length >= 2 * settings.maxThreads) return true;
    return threads.all.filter((thread) => thread.successor !== 'now').length >= settings.maxThreads;
  }

  #lossOf(thread: PoolThread, how: string): WorkerLostError {
    const name = `Thread ${thread.threadId} of "${this.#parts.settings.name}"`;
    if (thread.failure) return lossError(`${name} ${how}`, thread.failure.cause);
    return new WorkerLostError(`${name} ${how}.`, thread.exitCall ? { cause: thread.exitCall } : undefined);
  }

  #remove(thread: PoolThread, error: WorkerLostError, hasRetired = false): void {
    const { settings, meters, threads, catalog, queue } = this.#parts;
    // Until it is out of the list nothing can take its place, so no task starts before its own have been settled.
    thread.order = Order.Halt;
    // Settling runs the application's code, which must not broadcast to it.
    threads.recount();
    const tasks = this.#listener.ended(thread, error);
    threads.remove(thread);
    catalog.forgetThread(thread);
    this.#recount();
    if (!hasRetired || tasks.length > 0) {
      const diedEarly =
        thread.memory.completed === 0 && tasks.length === 0 && now() - thread.startedAt < EARLY_DEATH_MS;
      let kind: ThreadLoss['kind'] = thread.failure?.isKill ? 'ignored-interrupt' : 'crash';
      if (kind === 'crash' && (!thread.isReady || diedEarly)) kind = 'start';
      meters.threadRestarts++;
      this.#listener.lost({ threadId: thread.threadId, kind, error, tasks });
      if (kind === 'crash' && tasks.length === 0 && settings.reportsIdleDeaths) settings.reportError(error);
      if (kind === 'start') this.#failedToStart(error);
      else this.startFailures.clear();
      if (!thread.wasRetired && !queue.isShutdown && this.#serving < settings.coreThreads) this.#spawn();
    }
    if (thread.successor === 'on-exit') this.#replaceRecycled();
    this.grow();
    this.#listener.removed(thread);
  }

  #failedToStart(loss: Error): void {
    this.startFailures.record(this.#parts.settings.name, loss, () => this.grow());
    // Later, so that a task which asked for this thread is not failed from inside its own submit.
    setImmediate(() => {
      const { error } = this.startFailures;
      if (error && !this.#parts.threads.all.some((thread) => thread.isReady)) this.#listener.cannotStart(error);
    });
  }

  #spawn(): boolean {
    const { settings, memory, catalog, threads } = this.#parts;
    const index = threads.freeIndex;
    if (this.#isFull() || index >= MOST_THREAD_INDEXES || this.startFailures.isBackingOff) return false;
    let thread: PoolThread;
    try {
      thread = new PoolThread(index, settings, memory, this, this.#listener.boot(index));
    } catch (cause) {
      this.#failedToStart(lossError('A thread could not be created', cause));
      return false;
    }
    catalog.welcome(thread);
    threads.add(thread);
    this.#recount();
    return true;
  }

  #recount(): void {
    const { settings, threads } = this.#parts;
    const { coreThreads, allowCoreTimeout, keepAliveMs } = settings;
    threads.recount();
    clearInterval(this.#reviews);
    if (threads.all.length > this.#serving || this.#serving > (allowCoreTimeout ? 0 : coreThreads)) {
      const everyMs = Math.min(Math.max(keepAliveMs / 4, REVIEW_MS.least), REVIEW_MS.most);
      this.#reviews = setInterval(() => this.#review(), everyMs).unref();
    }
    this.#stopWatchingProcess?.();
    // A script that ends without closing its pool still gets its teardowns run and its threads' output printed.
    this.#stopWatchingProcess = this.#serving > 0 ? onProcessIdle(() => this.retireAll()) : undefined;
  }

  /** Retires threads that have been idle too long, and terminates those that take too long to retire. */
  #review(): void {
    const { settings, threads, queue } = this.#parts;
    const { dispatcher } = queue;
    const time = now();
    for (const thread of threads.all.toReversed()) {
      const { idleSince, completed } = thread.memory;
      if (completed > 0) this.startFailures.clear();
      if (thread.order === Order.Run) {
        const isSpare = this.#serving > (settings.allowCoreTimeout ? 0 : settings.coreThreads);
        const isNeeded = !dispatcher.paused && dispatcher.size > (this.#serving - 1) * settings.tasksPerThread;
        if (!isSpare || isNeeded || idleSince === 0 || time - idleSince < settings.keepAliveMs) continue;
        if (dispatcher.assigned.size > 0 || this.#listener.expectsWork()) continue;
        thread.retire();
        this.#recount();
      } else if (thread.memory.isBusy || dispatcher.jobsOf(thread.index).length > 0) {
        thread.tearingDownSince = 0;
      } else if (thread.order === Order.Retire) {
        thread.tearingDownSince ||= time;
        if (time - thread.tearingDownSince < settings.teardownTimeoutMs) continue;
        const cause = new Error(
          `it had not finished retiring after teardownTimeoutMs (${settings.teardownTimeoutMs} ms). Its teardown, a write or an addon was still at work`,
        );
        this.#parts.settings.reportError(
          lossError(`Thread ${thread.threadId} of "${settings.name}" was terminated`, cause),
        );
        thread.kill(cause);
      }
    }
  }
}

function lossError(what: string, cause: unknown): WorkerLostError {
  const reason = typeof (cause as Error)?.message === 'string' ? (cause as Error).message : show(cause);
  return new WorkerLostError(`${what}: ${reason}${reason.endsWith('.') ? '' : '.'}`, { cause });
}
