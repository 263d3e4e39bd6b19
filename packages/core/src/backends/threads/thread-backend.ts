import { Worker, type WorkerOptions } from 'node:worker_threads';
import type { WorkerLostError } from '../../errors.js';
import type { BackendOwner, BackendView } from '../../executor/backend.js';
import type { Terms } from '../../executor/job.js';
import type { SubmitOptions } from '../../futures/executor-service.js';
import type { Future } from '../../futures/future.js';
import { packageFile } from '../../support/package-file.js';
import type { Task } from '../../tasks/task.js';
import type { EncodeOptions } from '../../transport/codec/encoder.js';
import type { Boot, FromWorker } from '../../transport/messages.js';
import type { Slots } from '../../transport/slots.js';
import { PoolBackend } from '../workers/pool-backend.js';
import type { PoolSettings } from '../workers/settings.js';
import { Catalog } from './catalog.js';
import { Collector } from './collector.js';
import { Dispatcher } from './dispatcher.js';
import { Interrupter } from './interrupter.js';
import { Poller, type PollSource } from './poller.js';
import { createPoolMemory, type PoolMemory } from './pool-memory.js';
import { PoolThread, type ThreadHost } from './pool-thread.js';
import { type Ring, RingJob } from './ring-job.js';
import { threadView } from './thread-view.js';

/** Runs jobs on worker threads, which claim them from a ring in shared memory. */
export class ThreadBackend extends PoolBackend<RingJob, PoolThread> implements Ring, ThreadHost, PollSource {
  readonly refusals = {};
  readonly view: BackendView;
  readonly memory: PoolMemory;
  readonly slots: Slots;
  readonly occupants: (RingJob | undefined)[];
  readonly direct: EncodeOptions = { room: () => this.dispatcher.room };
  readonly last = { runMs: 0, waitMs: 0 };
  protected readonly catalog: Catalog;
  protected readonly dispatcher: Dispatcher;
  protected readonly interrupter: Interrupter;
  readonly #collector: Collector;
  readonly #poller: Poller;
  #hasTransferred = false;

  constructor(owner: BackendOwner, settings: PoolSettings) {
    super(owner, settings);
    // Throws here, and not in the first task, if a bundler has lost the file.
    packageFile('worker.cjs');
    const { workers, supervisor, last } = this;
    const memory = createPoolMemory(settings);
    const catalog = new Catalog(workers);
    this.memory = memory;
    this.slots = memory.slots;
    this.occupants = new Array(memory.slots.capacity).fill(undefined);
    this.catalog = catalog;
    this.dispatcher = new Dispatcher({ ring: this, memory, settings, catalog });
    this.interrupter = new Interrupter({ ring: this, settings, supervisor });
    const { dispatcher, interrupter } = this;
    this.#collector = new Collector({ ring: this, settings, catalog, dispatcher, interrupter, last });
    this.#poller = new Poller(this, memory.notifier, settings);
    this.view = threadView(this, dispatcher);
  }

  get size(): number {
    return this.dispatcher.size;
  }

  get concurrency(): number {
    return this.dispatcher.concurrency;
  }

  get isBusy(): boolean {
    const { inRing, backlog, assigned } = this.dispatcher;
    return inRing + backlog.size + assigned.waiting > 0;
  }

  get isPaused(): boolean {
    return this.dispatcher.paused;
  }

  get unclaimed(): number {
    return this.dispatcher.unclaimed;
  }

  createJob(task: Task, future: Future<unknown>, terms: Terms): RingJob {
    return new RingJob(this, task, future, terms);
  }

  transferOptions(transfer: SubmitOptions['transfer'], mayGoNow: boolean): EncodeOptions {
    // Moving buffers is slow, and threads that have claimed earlier transfers would wait for theirs meanwhile.
    this.#collector.answerRequests();
    this.#hasTransferred = true;
    return { transfer, room: mayGoNow ? this.direct.room : undefined };
  }

  offer(job: RingJob): void {
    this.dispatcher.offer(job);
  }

  withdraw(job: RingJob): boolean {
    return this.dispatcher.withdraw(job);
  }

  interrupt(job: RingJob): void {
    if (this.interrupter.ask(job)) this.interrupter.enforce(job);
  }

  jobs(): RingJob[] {
    const { dispatcher } = this;
    return [...dispatcher.backlog, ...new Set([...dispatcher.ringJobs(), ...dispatcher.assigned])];
  }

  firstWaiting(): RingJob | undefined {
    return this.dispatcher.firstWaiting();
  }

  depth(least: number): number {
    // Threads write the head of the ring, so it is read only when the answer may matter.
    return this.dispatcher.mostDepth < least ? 0 : this.dispatcher.readDepth();
  }

  collect(): void {
    this.#collector.read();
  }

  wake(isForNewJob = false): void {
    if (this.#hasTransferred) {
      this.#hasTransferred = false;
      this.#collector.answerRequests();
    }
    if (isForNewJob) this.#poller.expect();
    else this.#poller.kick();
  }

  pause(isPaused: boolean): void {
    if (isPaused) {
      this.dispatcher.pause();
    } else {
      this.dispatcher.resume();
      this.supervisor.grow();
    }
  }

  override close(): boolean {
    if (!super.close()) return false;
    this.#poller.close();
    return true;
  }

  drain(): boolean {
    this.dispatcher.endBurst();
    const any = this.#collector.read();
    this.owner.review();
    return any;
  }

  hasEvents(): boolean {
    const { all } = this.workers;
    for (let index = 0; index < all.length; index++) if (all[index].memory.hasEvents()) return true;
    return false;
  }

  tick(): void {
    const { unclaimed } = this;
    this.catalog.sweep(unclaimed === 0 && this.mayBeStolenFrom());
    if (this.dispatcher.inRing > 0) for (const job of this.occupants) job?.notes?.readReportCells(job);
    // A thread that was woken for a task may be held up by a timer that an earlier task left, so ask another.
    if (unclaimed > 0) this.memory.parking.wakeOne();
  }

  startWorker(index: number): PoolThread {
    const thread = new PoolThread(index, this);
    this.catalog.welcome(thread);
    return thread;
  }

  createWorker(entry: string | URL, options: WorkerOptions): Worker {
    return new Worker(entry, options);
  }

  /** What else goes into the first message of the thread at `index`. */
  boot(_index: number): Partial<Boot> {
    return {};
  }

  hasJobs(thread: PoolThread): boolean {
    return this.dispatcher.jobsOf(thread.index).length > 0;
  }

  expectsWork(): boolean {
    return this.dispatcher.assigned.size > 0;
  }

  message(thread: PoolThread, message: FromWorker): void {
    if (message.type === 'task') {
      const job = this.occupants[message.slot];
      if (job?.future._serial === message.serial) job.ensureNotes().apply(job, thread.index, message.note);
    } else if (message.type === 'call') {
      void this.answer(thread, message, (reply) => thread.reply(reply));
    } else {
      this.supervisor.message(thread, message);
    }
  }

  terminating(thread: PoolThread): void {
    this.memory.parking.wake(thread.index);
    for (const job of this.dispatcher.jobsOf(thread.index)) this.slots.nudge(job.slot);
  }

  workerEnded(thread: PoolThread, error: WorkerLostError): RingJob[] {
    this.memory.busy.leave(thread.index);
    this.#collector.readFinished(thread);
    const lost = this.failJobsOf(thread, error);
    this.memory.parking.evict(thread.index);
    this.owner.settle();
    this.catalog.forgetThread(thread);
    return lost;
  }

  /** Deals with the unfinished work of a thread that has ended, and returns the jobs that were lost with it. */
  protected failJobsOf(thread: PoolThread, error: WorkerLostError): RingJob[] {
    return this.#collector.readLost(thread, error);
  }

  /** Whether idle threads may take over work from busy ones, and so need the shared memory that it uses. */
  protected mayBeStolenFrom(): boolean {
    return false;
  }
}
