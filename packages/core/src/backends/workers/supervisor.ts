import { clearInterval, setImmediate, setInterval } from 'node:timers';
import type { WorkerLostError } from '../../errors.js';
import type { BackendOwner } from '../../executor/backend.js';
import type { Job } from '../../executor/job.js';
import { onProcessIdle } from '../../executor/process-idle.js';
import { now } from '../../support/clock.js';
import type { ThreadLoss } from '../../telemetry/facts.js';
import { unpack } from '../../transport/codec/parcel.js';
import type { FromWorker } from '../../transport/messages.js';
import { MOST_THREAD_INDEXES } from '../../transport/parking.js';
import { Order } from '../../transport/thread-memory.js';
import { lossError, type PoolWorker } from './pool-worker.js';
import type { PoolSettings } from './settings.js';
import { StartFailures } from './start-failures.js';
import type { WorkerSet } from './worker-set.js';

/** A worker that dies this young, having run nothing, counts as one that failed to start. */
const EARLY_DEATH_MS = 1000;
const REVIEW_MS = { least: 5, most: 250 };

/** The back end, as its supervisor sees it. */
export interface Employer<W> {
  /** The jobs of the queue that it has, running or waiting. */
  readonly size: number;
  readonly isPaused: boolean;
  /** May throw. */
  startWorker(index: number): W;
  hasJobs(worker: W): boolean;
  /** Whether idle workers may be given work that is not in the queue. */
  expectsWork(): boolean;
  /** Settles what the worker held, and returns the jobs that were lost with it. */
  workerEnded(worker: W, error: WorkerLostError): Job[];
  /** A worker no longer counts towards the pool's size. */
  workerRemoved(worker: W): void;
}

interface Parts<W extends PoolWorker> {
  readonly settings: PoolSettings;
  readonly owner: BackendOwner;
  readonly workers: WorkerSet<W>;
  readonly employer: Employer<W>;
}

/** Starts, retires and replaces a pool's threads or processes. */
export class Supervisor<W extends PoolWorker = PoolWorker> {
  readonly startFailures = new StartFailures();
  readonly #parts: Parts<W>;
  #reviews: NodeJS.Timeout | undefined;
  #stopWatchingProcess: (() => void) | undefined;

  constructor(parts: Parts<W>) {
    this.#parts = parts;
  }

  get #serving(): number {
    return this.#parts.workers.serving.length;
  }

  /** Call after each task is queued. Below the core size each one starts a worker, as in the JDK. */
  taskQueued(): void {
    if (this.#isFull()) {
      this.#fillSeats();
      return;
    }
    if (this.#serving < this.#parts.settings.coreThreads) this.#spawn();
    this.grow();
  }

  /** Starts the core workers that are missing, and returns how many. */
  prestart(): number {
    const before = this.#serving;
    while (this.#serving < this.#parts.settings.coreThreads && this.#spawn());
    return this.#serving - before;
  }

  /** Starts workers for tasks that have none: up to the core, and beyond it as `growth` says. */
  grow(): void {
    const { settings, owner, employer } = this.#parts;
    const isEager = settings.growth === 'eager' || settings.queueCapacity === Infinity;
    const { surplus } = owner.affinities;
    const allowance = isEager ? 0 : settings.queueCapacity - owner.keyedSize - surplus;
    this.#fillSeats();
    for (;;) {
      const waiting = employer.isPaused ? 0 : employer.size - surplus - this.#serving * settings.tasksPerThread;
      const isNeeded = waiting > 0 && (this.#serving < Math.max(settings.coreThreads, 1) || waiting > allowance);
      if (!isNeeded || !this.#spawn()) return;
    }
  }

  /** Brings the workers into line with changed settings. Those with no seat go first, and of them the idle ones. */
  resize(): void {
    const { settings, workers } = this.#parts;
    for (const worker of workers.serving) if ((worker.seat ?? 0) >= settings.seats) worker.moveTo(undefined);
    const worth = ({ seat, isBusy }: W): number => (seat === undefined ? Number(isBusy) : 2);
    const bestFirst = workers.serving.toSorted((a, b) => worth(b) - worth(a));
    for (const worker of bestFirst.slice(settings.maxThreads)) worker.retire();
    this.#recount();
    this.grow();
  }

  retireAll(): void {
    for (const worker of this.#parts.workers.all) worker.retire();
    this.#recount();
  }

  kill(worker: W, cause: unknown): void {
    worker.kill(cause);
    this.#recount();
    this.grow();
  }

  message(worker: W, message: FromWorker): void {
    if (message.type === 'ready') {
      worker.isReady = true;
      this.#parts.owner.meters.threadsStarted++;
      this.#parts.owner.meters.threadStartMs += now() - worker.startedAt;
      this.startFailures.error = undefined;
    } else if (message.type === 'dying') {
      if (!worker.failure?.isKill) worker.failure = { cause: unpack(message.error), isKill: false };
    } else if (message.type === 'exiting') {
      worker.exitCall = unpack(message.error);
    } else if (message.type === 'recycling') {
      this.#recycle(worker, message.tasksInHand);
    } else if (message.type === 'lingering') {
      const isRecycled = worker.successor === 'on-exit';
      worker.successor = 'now';
      if (isRecycled) this.#replaceRecycled();
      this.grow();
    } else if (message.type === 'teardown-failed' || message.type === 'call-failed') {
      this.#parts.settings.reportError(unpack(message.error));
    }
  }

  stuck(worker: W): void {
    worker.isAbandoned = true;
    const error = worker.loss(
      this.#parts.settings.name,
      'will not stop, as it is inside native code, so the pool goes on without it',
    );
    this.#parts.settings.reportError(error);
    this.#remove(worker, error);
  }

  exited(worker: W, exitCode: number): void {
    const hasRetired = worker.order === Order.Retire && !worker.failure && exitCode === 0;
    if (!worker.isAbandoned) {
      const how = worker.failure?.isKill ? 'was terminated' : worker.failure ? 'died' : `exited with code ${exitCode}`;
      this.#remove(worker, worker.loss(this.#parts.settings.name, how), hasRetired);
    }
    this.#parts.workers.releaseIndex(worker);
  }

  /** The successor waits for the teardown, unless the worker still has async tasks, which could take any time. */
  #recycle(worker: W, tasksInHand: number): void {
    if (worker.order !== Order.Run) return;
    this.#parts.owner.meters.threadsRecycled++;
    worker.successor = tasksInHand > 0 ? 'now' : 'on-exit';
    worker.retire();
    this.startFailures.clear();
    this.#recount();
    if (worker.successor === 'now') this.#replaceRecycled();
  }

  #replaceRecycled(): void {
    const { settings, owner, employer } = this.#parts;
    const hasWork = employer.size - owner.affinities.surplus > this.#serving * settings.tasksPerThread;
    if (hasWork || (!owner.isShutdown && this.#serving < settings.coreThreads)) this.#spawn();
    this.#fillSeats();
  }

  /** A job with an affinity starts its worker, whatever `growth` says, as no other could run it. */
  #fillSeats(): void {
    const { seats } = this.#parts.owner.affinities;
    if (seats.size > 0) this.#parts.workers.fill(seats.keys(), this.#spawn.bind(this));
  }

  /** A retired worker that is finishing its tasks or writes does not count, but there are never more than twice the maximum. */
  #isFull(): boolean {
    const { settings, workers } = this.#parts;
    const { length } = workers.all;
    if (length < settings.maxThreads) return false;
    if (length === this.#serving || length >= 2 * settings.maxThreads) return true;
    return workers.all.filter((worker) => worker.successor !== 'now').length >= settings.maxThreads;
  }

  #remove(worker: W, error: WorkerLostError, hasRetired = false): void {
    const { settings, owner, workers, employer } = this.#parts;
    // Until it is out of the list nothing can take its place, so no task starts before its own have been settled.
    worker.order = Order.Halt;
    // Settling runs the application's code, which must not broadcast to it.
    workers.recount();
    const tasks = employer.workerEnded(worker, error);
    workers.remove(worker);
    this.#recount();
    if (!hasRetired || tasks.length > 0) {
      const diedEarly = worker.completed === 0 && tasks.length === 0 && now() - worker.startedAt < EARLY_DEATH_MS;
      let kind: ThreadLoss['kind'] = worker.failure?.isKill ? 'ignored-interrupt' : 'crash';
      if (kind === 'crash' && (!worker.isReady || diedEarly)) kind = 'start';
      owner.meters.threadRestarts++;
      owner.lost({ threadId: worker.threadId, kind, error, tasks });
      if (kind === 'crash' && tasks.length === 0 && settings.reportsIdleDeaths) settings.reportError(error);
      if (kind === 'start') this.#failedToStart(error);
      else this.startFailures.clear();
      if (!worker.wasRetired && !owner.isShutdown && this.#serving < settings.coreThreads) this.#spawn();
    }
    if (worker.successor === 'on-exit') this.#replaceRecycled();
    this.grow();
    employer.workerRemoved(worker);
  }

  #failedToStart(loss: Error): void {
    this.startFailures.record(this.#parts.settings, loss, () => this.grow());
    // Later, so that a task which asked for this worker is not failed from inside its own submit.
    setImmediate(() => {
      const { error } = this.startFailures;
      if (error && !this.#parts.workers.all.some((worker) => worker.isReady)) this.#parts.owner.failWaiting(error);
    });
  }

  #spawn(): boolean {
    const { workers, employer } = this.#parts;
    const index = workers.freeIndex;
    if (this.#isFull() || index >= MOST_THREAD_INDEXES || this.startFailures.isBackingOff) return false;
    let worker: W;
    try {
      worker = employer.startWorker(index);
    } catch (cause) {
      this.#failedToStart(lossError(`A ${this.#parts.settings.workerNoun} could not be created`, cause));
      return false;
    }
    workers.add(worker);
    this.#recount();
    return true;
  }

  #recount(): void {
    const { settings, workers } = this.#parts;
    const { coreThreads, allowCoreTimeout, keepAliveMs } = settings;
    workers.recount();
    clearInterval(this.#reviews);
    if (workers.all.length > this.#serving || this.#serving > (allowCoreTimeout ? 0 : coreThreads)) {
      const everyMs = Math.min(Math.max(keepAliveMs / 4, REVIEW_MS.least), REVIEW_MS.most);
      this.#reviews = setInterval(() => this.#review(), everyMs).unref();
    }
    this.#stopWatchingProcess?.();
    // A script that ends without closing its pool still gets its teardowns run and its workers' output printed.
    this.#stopWatchingProcess = this.#serving > 0 ? onProcessIdle(() => this.retireAll()) : undefined;
  }

  /** Retires workers that have been idle too long, and terminates those that take too long to retire. */
  #review(): void {
    const { settings, owner, workers, employer } = this.#parts;
    const { seats, surplus } = owner.affinities;
    const time = now();
    for (const worker of workers.all.toReversed()) {
      const { idleSince, completed } = worker;
      if (completed > 0) this.startFailures.clear();
      if (worker.order === Order.Run) {
        const isSpare = this.#serving > (settings.allowCoreTimeout ? 0 : settings.coreThreads);
        const isNeeded = !employer.isPaused && employer.size - surplus > (this.#serving - 1) * settings.tasksPerThread;
        if (!isSpare || isNeeded || idleSince === 0 || time - idleSince < settings.keepAliveMs) continue;
        if (employer.expectsWork() || seats.has(worker.seat ?? -1)) continue;
        this.#parts.owner.meters.threadsExpired++;
        worker.retire();
        this.#recount();
      } else if (worker.isBusy || employer.hasJobs(worker)) {
        worker.tearingDownSince = 0;
      } else if (worker.order === Order.Retire) {
        worker.tearingDownSince ||= time;
        if (time - worker.tearingDownSince < settings.teardownTimeoutMs) continue;
        const cause = new Error(
          `it had not finished retiring after teardownTimeoutMs (${settings.teardownTimeoutMs} ms). Its teardown, a write or an addon was still at work`,
        );
        this.#parts.settings.reportError(lossError(`${worker.title} of "${settings.name}" was terminated`, cause));
        worker.kill(cause);
      }
    }
  }
}
