import { clearInterval, setImmediate, setInterval } from 'node:timers';
import { WorkerLostError } from '../../errors.js';
import { show } from '../../support/checks.js';
import { now } from '../../support/clock.js';
import type { ThreadLoss } from '../../telemetry/facts.js';
import { unpack } from '../../transport/codec/parcel.js';
import type { FromWorker } from '../../transport/messages.js';
import { MOST_THREAD_INDEXES } from '../../transport/parking.js';
import { Order } from '../../transport/thread-memory.js';
import type { Engine } from './engine.js';
import { PoolThread, type ThreadListener } from './pool-thread.js';
import { onProcessIdle } from './process-idle.js';
import { StartFailures } from './start-failures.js';

/** A thread that dies this young, having run nothing, counts as one that failed to start. */
const INFANCY_MS = 1000;
const REVIEW_MS = { least: 5, most: 250 };

/** Starts, retires and replaces a pool's threads. */
export class Supervisor implements ThreadListener {
  /** The threads that count towards the pool's size, those on their way out included. */
  threads: readonly PoolThread[] = [];
  /** How many of them still take tasks. */
  serving = 0;
  largest = 0;
  readonly startFailures = new StartFailures();
  readonly #engine: Engine;
  /** Also holds abandoned threads, which keep their index until they do exit. */
  readonly #byIndex: (PoolThread | undefined)[] = [];
  #reviews: NodeJS.Timeout | undefined;
  #stopWatchingProcess: (() => void) | undefined;

  constructor(engine: Engine) {
    this.#engine = engine;
  }

  at(index: number): PoolThread | undefined {
    return this.#byIndex[index];
  }

  /** Call after each task is queued. Below the core size each one starts a thread, as in the JDK. */
  taskQueued(): void {
    const { coreThreads, maxThreads } = this.#engine.settings;
    if (this.threads.length >= maxThreads) return;
    if (this.serving < coreThreads) this.#spawn();
    this.grow();
  }

  /** Starts the core threads that are missing, and returns how many. */
  prestart(): number {
    const before = this.serving;
    while (this.serving < this.#engine.settings.coreThreads && this.#spawn());
    return this.serving - before;
  }

  /** Starts threads for tasks that have none: up to the core, and beyond it once a bounded queue is full. */
  grow(): void {
    const { settings, dispatcher, lanes } = this.#engine;
    const allowance = settings.queueCapacity === Infinity ? 0 : settings.queueCapacity - lanes.size;
    for (;;) {
      const waiting = dispatcher.paused ? 0 : dispatcher.size - this.serving * settings.tasksPerThread;
      const isNeeded = waiting > 0 && (this.serving < Math.max(settings.coreThreads, 1) || waiting > allowance);
      if (!isNeeded || !this.#spawn()) return;
    }
  }

  /** Brings the threads into line with changed settings. Idle threads go first. */
  resize(): void {
    const serving = this.threads.filter((thread) => thread.order === Order.Run);
    serving.sort((a, b) => Number(b.memory.isBusy) - Number(a.memory.isBusy));
    for (const thread of serving.slice(this.#engine.settings.maxThreads)) thread.retire();
    this.#recount();
    this.grow();
  }

  retireAll(): void {
    for (const thread of this.threads) thread.retire();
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
    } else if (message.type === 'teardown-failed') {
      this.#engine.reportError(unpack(message.error));
    } else {
      this.#engine.message(thread, message);
    }
  }

  stuck(thread: PoolThread): void {
    thread.isAbandoned = true;
    const error = this.#lossOf(thread, 'will not stop, as it is inside native code, so the pool goes on without it');
    this.#engine.reportError(error);
    this.#remove(thread, error);
  }

  exited(thread: PoolThread, exitCode: number): void {
    const hasRetired = thread.order === Order.Retire && !thread.failure && exitCode === 0;
    if (!thread.isAbandoned) {
      const how = thread.failure?.isKill ? 'was terminated' : thread.failure ? 'died' : `exited with code ${exitCode}`;
      this.#remove(thread, this.#lossOf(thread, how), hasRetired);
    }
    this.#byIndex[thread.index] = undefined;
  }

  #lossOf(thread: PoolThread, how: string): WorkerLostError {
    const name = `Thread ${thread.threadId} of "${this.#engine.settings.name}"`;
    return lossError(`${name} ${how}`, thread.failure);
  }

  #remove(thread: PoolThread, error: WorkerLostError, hasRetired = false): void {
    const engine = this.#engine;
    // Until it is out of the list nothing can take its place, so no task starts before its own have been settled.
    thread.order = Order.Halt;
    const tasks = engine.threadEnded(thread, error);
    this.threads = this.threads.filter((other) => other !== thread);
    this.#recount();
    if (!hasRetired || tasks.length > 0) {
      const isInfant = thread.memory.completed === 0 && tasks.length === 0 && now() - thread.startedAt < INFANCY_MS;
      let kind: ThreadLoss['kind'] = thread.failure?.isKill ? 'ignored-interrupt' : 'crash';
      if (kind === 'crash' && (!thread.isReady || isInfant)) kind = 'start';
      engine.meters.threadRestarts++;
      engine.registration.tell((observer) =>
        observer.threadLost?.(engine.registration, { threadId: thread.threadId, kind, error, tasks }),
      );
      if (kind === 'start') this.#failedToStart(error);
      else this.startFailures.clear();
      if (!thread.wasRetired && !engine.isShutdown && this.serving < engine.settings.coreThreads) this.#spawn();
    }
    this.grow();
    engine.pump.kick();
  }

  #failedToStart(loss: Error): void {
    this.startFailures.record(this.#engine.settings.name, loss, () => this.grow());
    // Later, so that a task which asked for this thread is not failed from inside its own submit.
    setImmediate(() => {
      const { error } = this.startFailures;
      if (error && !this.threads.some((thread) => thread.isReady)) this.#engine.lifecycle.failWaiting(error);
    });
  }

  #spawn(): boolean {
    const { settings, memory, catalog } = this.#engine;
    const free = this.#byIndex.indexOf(undefined);
    const index = free < 0 ? this.#byIndex.length : free;
    const isFull = this.threads.length >= settings.maxThreads || index >= MOST_THREAD_INDEXES;
    if (isFull || this.startFailures.isBackingOff) return false;
    let thread: PoolThread;
    try {
      thread = new PoolThread(index, settings, memory, this, this.#engine.extension?.boot(index) ?? {});
    } catch (cause) {
      this.#failedToStart(lossError('A thread could not be created', { cause }));
      return false;
    }
    for (const message of catalog.contents()) thread.post(message);
    this.#byIndex[index] = thread;
    this.threads = [...this.threads, thread];
    this.largest = Math.max(this.largest, this.threads.length);
    this.#recount();
    return true;
  }

  #recount(): void {
    const { coreThreads, allowCoreTimeout, keepAliveMs } = this.#engine.settings;
    this.serving = this.threads.filter((thread) => thread.order === Order.Run).length;
    clearInterval(this.#reviews);
    if (this.threads.length > this.serving || this.serving > (allowCoreTimeout ? 0 : coreThreads)) {
      const everyMs = Math.min(Math.max(keepAliveMs / 4, REVIEW_MS.least), REVIEW_MS.most);
      this.#reviews = setInterval(() => this.#review(), everyMs).unref();
    }
    this.#stopWatchingProcess?.();
    // A script that ends without closing its pool still gets its teardowns run and its threads' output printed.
    this.#stopWatchingProcess = this.serving > 0 ? onProcessIdle(() => this.retireAll()) : undefined;
  }

  /** Retires threads that have been idle too long, and terminates those that take too long to retire. */
  #review(): void {
    const { settings, dispatcher, collector } = this.#engine;
    const time = now();
    for (const thread of this.threads.toReversed()) {
      const { idleSince, completed } = thread.memory;
      if (completed > 0) this.startFailures.clear();
      if (thread.order === Order.Run) {
        const isSpare = this.serving > (settings.allowCoreTimeout ? 0 : settings.coreThreads);
        const isNeeded = !dispatcher.paused && dispatcher.size > (this.serving - 1) * settings.tasksPerThread;
        if (!isSpare || isNeeded || idleSince === 0 || time - idleSince < settings.keepAliveMs) continue;
        thread.retire();
        this.#recount();
      } else if (thread.memory.isBusy || collector.jobsOf(thread).length > 0) {
        thread.tearingDownSince = 0;
      } else if (thread.order === Order.Retire) {
        thread.tearingDownSince ||= time;
        if (time - thread.tearingDownSince < settings.teardownTimeoutMs) continue;
        const cause = new Error(
          `it had not finished retiring after teardownTimeoutMs (${settings.teardownTimeoutMs} ms)`,
        );
        this.#engine.reportError(
          lossError(`Thread ${thread.threadId} of "${settings.name}" was terminated`, { cause }),
        );
        thread.kill(cause);
      }
    }
  }
}

function lossError(what: string, failure: { readonly cause: unknown } | undefined): WorkerLostError {
  if (!failure) return new WorkerLostError(`${what}.`);
  const { cause } = failure;
  const reason = typeof (cause as Error)?.message === 'string' ? (cause as Error).message : show(cause);
  return new WorkerLostError(`${what}: ${reason}${reason.endsWith('.') ? '' : '.'}`, { cause });
}
