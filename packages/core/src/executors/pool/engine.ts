import type { WorkerLostError } from '../../errors.js';
import { cancelOnAbort } from '../../futures/abort.js';
import type { Future, Outcome } from '../../futures/future.js';
import { now } from '../../support/clock.js';
import { packageFile } from '../../support/package-file.js';
import { guarded } from '../../support/warn.js';
import type { Task } from '../../tasks/task.js';
import { Meters } from '../../telemetry/meters.js';
import { Registration } from '../../telemetry/registry.js';
import { beginTrace, type TraceOrigin } from '../../telemetry/tracing.js';
import { Encoder } from '../../transport/codec/encoder.js';
import { wordsFor } from '../../transport/codec/format.js';
import type { Aliased, FromWorker } from '../../transport/messages.js';
import type { AbstractExecutorService } from '../abstract-executor-service.js';
import type { SubmitOptions } from '../executor-service.js';
import { reportUnclaimed } from '../failures.js';
import { Admission } from './admission.js';
import { Catalog } from './catalog.js';
import { Collector } from './collector.js';
import { Dispatcher } from './dispatcher.js';
import type { PoolExtension } from './extension.js';
import { Interrupter } from './interrupter.js';
import { Job, type JobOwner, Place } from './job.js';
import { KeyLanes } from './key-lanes.js';
import { Lifecycle } from './lifecycle.js';
import { createPoolMemory, type PoolMemory } from './pool-memory.js';
import type { PoolThread } from './pool-thread.js';
import { PoolProbe } from './probe.js';
import { Pump } from './pump.js';
import type { Settings } from './settings.js';
import { stash, stashAlone } from './stash.js';
import { Supervisor } from './supervisor.js';
import { applyNote, readReportCells } from './task-notes.js';

/** During a long burst of submissions, results are collected this often, so that threads are kept fed and jobs die young. */
const SUBMISSIONS_BETWEEN_DRAINS = 256;

/**
 * The working parts of a pool, and the path of a job through them. A job is counted when it is attached to its future,
 * and counted out in `settled`, which the future calls exactly once: so the counts always add up.
 */
export class Engine implements JobOwner {
  readonly executor: AbstractExecutorService;
  readonly settings: Settings;
  readonly meters = new Meters();
  readonly memory: PoolMemory;
  readonly catalog: Catalog;
  readonly dispatcher: Dispatcher;
  readonly lanes = new KeyLanes();
  /** Scheduled jobs that are not due. */
  readonly held = new Set<Job>();
  /** Jobs that the rejection policy runs outside the pool. */
  readonly outside = new Set<Job>();
  readonly admission: Admission = new Admission(this);
  readonly supervisor: Supervisor = new Supervisor(this);
  readonly collector: Collector = new Collector(this);
  readonly interrupter: Interrupter = new Interrupter(this);
  readonly lifecycle: Lifecycle = new Lifecycle(this);
  readonly pump: Pump;
  readonly probe: PoolProbe = new PoolProbe(this);
  readonly registration: Registration;
  extension: PoolExtension | undefined;
  isShutdown = false;
  #sequence = 0;

  constructor(executor: AbstractExecutorService, settings: Settings) {
    packageFile('worker.cjs');
    this.executor = executor;
    this.settings = settings;
    this.memory = createPoolMemory(settings);
    this.catalog = new Catalog((message) => {
      for (const thread of this.supervisor.threads) thread.post(message);
    });
    this.dispatcher = new Dispatcher(this.memory, settings, this.catalog);
    this.pump = new Pump(
      {
        drain: () => {
          this.dispatcher.endBurst();
          return this.drain();
        },
        isBusy: () => this.isBusy(),
        unclaimed: () => this.dispatcher.unclaimed,
        inRing: () => this.dispatcher.inRing,
        last: this.collector.last,
        tick: () => this.#tick(),
      },
      this.memory.bell,
      settings.spinMs,
    );
    this.registration = new Registration(settings.name, this.probe);
  }

  /** A job that is not yet part of the pool. The options must have been checked. */
  createJob(task: Task, future: Future<unknown>, options: SubmitOptions | undefined): Job {
    const job = new Job(this, task, future);
    if (options === undefined) return job;
    job.priority = options.priority ?? 0;
    if (options.key !== undefined) job.more.key = options.key;
    if (options.timeoutMs !== undefined && options.timeoutMs < Infinity) job.more.timeoutMs = options.timeoutMs;
    return job;
  }

  /** Accepts the job, or applies the rejection policy. */
  submit(job: Job, options: SubmitOptions | undefined): void {
    const { admission, dispatcher } = this;
    const isBurst = dispatcher.size >= SUBMISSIONS_BETWEEN_DRAINS && this.#sequence % SUBMISSIONS_BETWEEN_DRAINS === 0;
    if (isBurst || !admission.hasRoom(job.key)) this.drain();
    if (this.isShutdown || !admission.hasRoom(job.key)) admission.reject(job, options);
    else if (options?.transfer) this.#acceptTransfer(job, options);
    else this.accept(job, options);
  }

  /** Takes a job that waits, as `scheduled`, for {@link release}. It checks neither capacity nor shutdown. */
  hold(job: Job, options: SubmitOptions | undefined, origin?: TraceOrigin): void {
    this.accept(job, options, true, origin);
  }

  /** Queues a held job. Its wait is counted from `dueAt`. */
  release(job: Job, dueAt: number): void {
    this.held.delete(job);
    job.more.dueAt = dueAt;
    this.#enqueue(job, undefined);
  }

  /** Captures the arguments, and queues or holds the job. If they cannot be encoded it throws, and nothing changes. */
  accept(job: Job, options: SubmitOptions | undefined, holds = false, origin?: TraceOrigin): void {
    const encoder = Encoder.take();
    try {
      const route = holds || job.key !== undefined ? undefined : this.dispatcher.direct;
      encoder.encodeList(job.task.args, 'args', options?.transfer ? { ...route, transfer: options.transfer } : route);
      if (encoder.attachments) job.more.attachments = encoder.attachments;
      if (encoder.shared) job.more.shared = encoder.shared;
      if (!this.attach(job, options, origin)) return;
      const carrier = job.tracing?.carrier;
      const alias = job.future._alias;
      if (carrier !== undefined || alias !== undefined) {
        job.carrierAt = encoder.length;
        encoder.encode(alias === undefined ? carrier : ({ alias, carrier } satisfies Aliased), 'trace');
      }
      job.words = wordsFor(encoder.length);
      if (holds) {
        stashAlone(job, encoder.region.words, 0);
        job.place = Place.Held;
        this.held.add(job);
      } else {
        this.#enqueue(job, encoder.region.words);
      }
    } finally {
      encoder.release();
    }
  }

  /** Counts the job and ties it to its future. Returns false if its signal has cancelled it already. */
  attach(job: Job, options: SubmitOptions | undefined, origin: TraceOrigin | undefined): boolean {
    job.tracing = beginTrace(job, this.registration.label, options?.attributes, origin);
    this.meters.submitted++;
    job.future._driver = job;
    if (options?.signal) cancelOnAbort(job.future, options.signal);
    return job.future._outcome === undefined;
  }

  /** Takes a job that no thread has claimed out of the pool, and returns whether it could. The future is left as it is. */
  unqueue(job: Job): boolean {
    const { place } = job;
    if (place === Place.Held) this.held.delete(job);
    else if (place === Place.Lane) this.lanes.remove(job);
    else if (place === Place.Outside) this.outside.delete(job);
    else if (place === Place.Nowhere || !this.dispatcher.withdraw(job)) return false;
    this.#leave(job, place === Place.Backlog || place === Place.Ring);
    return true;
  }

  /** A thread has let go of the job: frees its slot, and gives the future its result. */
  end(job: Job, succeeded: boolean, result: unknown): void {
    this.dispatcher.vacate(job);
    this.#leave(job, true);
    job.future._complete(succeeded, result);
    const { afterExecute } = this.settings.hooks;
    if (afterExecute && job.startedAt > 0) guarded('afterExecute', () => afterExecute(job.task, job.future));
  }

  hasStarted(job: Job): boolean {
    return job.place === Place.Ring && this.memory.slots.hasStarted(this.dispatcher.slotOf(job));
  }

  collectReports(job: Job): void {
    this.collector.collectReports(job);
  }

  /** Copies the start time and the thread of a job in the ring from shared memory, unless its outcome has fixed them. */
  refresh(job: Job): void {
    if (job.endedAt > 0) return;
    const slot = this.dispatcher.slotOf(job);
    job.startedAt = this.memory.slots.startedAt(slot);
    if (job.startedAt > 0) job.threadId = this.supervisor.at(this.memory.slots.ownerOf(slot))?.threadId ?? -1;
  }

  settled(job: Job, outcome: Outcome, result: unknown, interrupt: boolean): void {
    if (job.place !== Place.Nowhere) {
      if (!this.unqueue(job)) {
        if (this.memory.slots.withdraw(this.dispatcher.slotOf(job))) this.refresh(job);
        if (interrupt) this.interrupter.interrupt(job);
      }
      this.pump.kick();
    }
    job.endedAt ||= now();
    if (job.tracing) guarded('Tracing', () => job.tracing?.end(job, outcome, result));
    this.registration.taskSettled(job, outcome, result);
  }

  /** Handles what the threads have done, and returns whether they had done anything. */
  drain(): boolean {
    const any = this.collector.drain();
    this.dispatcher.refill();
    this.admission.putters.admit();
    if (this.isShutdown) this.lifecycle.terminateIfDone();
    return any;
  }

  isBusy(): boolean {
    return this.dispatcher.size > 0 || this.admission.putters.size > 0 || this.extension?.isBusy() === true;
  }

  message(thread: PoolThread, message: FromWorker): void {
    if (message.type !== 'task') {
      this.extension?.message(thread, message);
      return;
    }
    const job = this.dispatcher.jobs[message.slot];
    if (job?.future._serial === message.serial) applyNote(job, thread.index, message.note);
  }

  /** Settles what an ended thread held, and returns the jobs that were lost with it. */
  threadEnded(thread: PoolThread, error: WorkerLostError): Job[] {
    const lost = [...this.collector.settleAfter(thread, error), ...(this.extension?.threadEnded(thread, error) ?? [])];
    this.memory.parking.evict(thread.index);
    return [...new Set(lost)];
  }

  reportError(error: unknown, task?: Task): void {
    reportUnclaimed(this.settings.name, this.settings.hooks.onError, error, task);
  }

  /** Moving buffers is slow, and threads that have claimed earlier transfers would wait for theirs meanwhile. */
  #acceptTransfer(job: Job, options: SubmitOptions): void {
    this.collector.answerRequests();
    this.accept(job, options);
    this.collector.answerRequests();
  }

  #enqueue(job: Job, source: Int32Array | undefined): void {
    job.sequence = ++this.#sequence;
    if (job.key !== undefined && !this.lanes.enter(job)) {
      if (source) stash(job, source, 0);
      job.place = Place.Lane;
    } else if (source) {
      this.dispatcher.offer(job, source);
    } else {
      this.dispatcher.add(job);
    }
    this.supervisor.taskQueued();
    this.pump.kick();
  }

  /** The job is out of the pool. If it was at the front of its key's lane, the next one goes on. */
  #leave(job: Job, wasInFront: boolean): void {
    job.place = Place.Nowhere;
    job.stash = undefined;
    if (job.extras === undefined) return;
    job.extras.alarm?.cancel();
    const next = wasInFront && job.key !== undefined ? this.lanes.advance(job) : undefined;
    if (next) this.dispatcher.add(next);
  }

  #tick(): void {
    this.catalog.sweep();
    for (const job of this.dispatcher.jobs) if (job?.extras?.reportCells) readReportCells(job);
    // A thread that was woken for a task may be held up by a timer that an earlier task left, so ask another.
    if (this.dispatcher.unclaimed > 0) this.memory.parking.wakeOne();
  }
}
