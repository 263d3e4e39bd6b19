import { clearInterval, setInterval } from 'node:timers';
import type { WorkerLostError } from '../../errors.js';
import type { BackendOwner, BackendView } from '../../executor/backend.js';
import { skip } from '../../executor/broadcast.js';
import type { Terms } from '../../executor/job.js';
import { precedes } from '../../executor/job-queue.js';
import type { Future } from '../../futures/future.js';
import { Alarm } from '../../support/alarm.js';
import { now } from '../../support/clock.js';
import { Fifo } from '../../support/fifo.js';
import { packageFile } from '../../support/package-file.js';
import { POOL_PROCESS_ENTRY } from '../../support/pool-process.js';
import type { Task } from '../../tasks/task.js';
import type { CallMessage } from '../../transport/messages.js';
import { type Frame, LEAVES_PROCESS } from '../../transport/pipes/frames.js';
import { PoolBackend } from '../workers/pool-backend.js';
import { ignoredInterrupt } from '../workers/pool-worker.js';
import { Dealer } from './dealer.js';
import type { ProcessSettings } from './options.js';
import { deliver } from './outcomes.js';
import { PipeJob } from './pipe-job.js';
import { PoolProcess, type ProcessHost } from './pool-process.js';
import { processView } from './process-view.js';
import { Standby } from './standby.js';

const RESOLVED = Promise.resolve();
const REVIEW_MS = 250;
const RISKY_BYTES = 2 ** 20;

/** Runs jobs on the main threads of child processes, to which they go through pipes. */
export class ProcessBackend extends PoolBackend<PipeJob, PoolProcess> implements ProcessHost {
  declare readonly settings: ProcessSettings;
  readonly refusals = {};
  readonly view: BackendView;
  size = 0;
  readonly #dealer: Dealer;
  readonly #standby: Standby;
  /** The jobs whose outcomes have arrived and have not been read. */
  readonly #arrived = new Fifo<PipeJob>();
  readonly #graces = new Map<PipeJob, Alarm>();
  #pinnedJobs = 0;
  #isTurnDue = false;
  /** Keeps the process alive while there is work. */
  #reviews: NodeJS.Timeout | undefined;

  constructor(owner: BackendOwner, settings: ProcessSettings) {
    super(owner, settings);
    // Throws here, and not in the first task, if a bundler has lost the file.
    packageFile(POOL_PROCESS_ENTRY);
    this.#dealer = new Dealer(this.workers);
    this.#standby = new Standby(settings.worker);
    this.view = processView(this, this.#dealer);
  }

  get concurrency(): number {
    const { isPaused, backlog } = this.#dealer;
    return isPaused ? this.size - backlog.size : this.settings.maxThreads * this.settings.tasksPerThread;
  }

  get isBusy(): boolean {
    return this.size + this.#pinnedJobs > 0;
  }

  get isPaused(): boolean {
    return this.#dealer.isPaused;
  }

  createJob(task: Task, future: Future<unknown>, terms: Terms): PipeJob {
    return new PipeJob(this.owner, task, future, terms);
  }

  offer(job: PipeJob): void {
    job.keep(false);
    this.#count(job, 1);
    this.#dealer.offer(job);
  }

  withdraw(job: PipeJob): boolean {
    if (job.holder?.takeBack(job) === false) return false;
    this.#dealer.remove(job);
    this.#count(job, -1);
    return true;
  }

  interrupt(job: PipeJob): void {
    const child = this.workers.all.find(({ hand }) => hand === job.holder);
    if (child === undefined) return;
    const { hand } = child;
    hand.interrupt(job);
    const enforce = (): void => {
      // After this the child can start no other task, and if it has started one, the outcome of this one is in the pipe.
      hand.recall();
      hand.readNow();
      if (!hand.hasEnded(job)) this.supervisor.kill(child, ignoredInterrupt(job, this.settings)());
      this.wake();
    };
    this.#graces.set(job, new Alarm(this.settings.interruptGraceMs, enforce).unref());
  }

  jobs(): PipeJob[] {
    const { backlog, pinned } = this.#dealer;
    return [...this.#sentJobs(), ...pinned, ...backlog];
  }

  firstWaiting(): PipeJob | undefined {
    const sent = this.#sentJobs().filter((job) => !job.isPinned);
    const unstarted = sent.filter((job) => job.stage() === 'queued').sort((a, b) => (precedes(a, b) ? -1 : 1));
    // These only wait for their child to start or to wake.
    let passed = this.concurrency - (sent.length - unstarted.length);
    for (const group of [unstarted, this.#dealer.backlog]) for (const job of group) if (passed-- <= 0) return job;
    return undefined;
  }

  depth(least: number): number {
    const { all } = this.workers;
    const waiting = this.#dealer.backlog.size;
    if (all.reduce((most, { hand }) => most + hand.mostUnclaimed, waiting) < least) return 0;
    // A job that a free child is about to claim is not waiting, and a look at the ledger is a system call.
    return all.reduce((depth, { hand }) => depth + (hand.ahead > 0 ? hand.countUnclaimed() : 0), waiting);
  }

  collect(): void {
    if (this.owner.isSettling) return;
    for (const child of this.workers.all) if (child.isBusy) child.readNow();
    this.#readArrived();
    this.#dealer.deal();
  }

  wake(): void {
    if (this.#isTurnDue) return;
    this.#isTurnDue = true;
    void RESOLVED.then(this.#dueTurn);
  }

  pause(isPaused: boolean): void {
    if (isPaused) {
      this.#dealer.pause();
    } else {
      this.#dealer.isPaused = false;
      this.supervisor.grow();
    }
  }

  override close(): boolean {
    this.#standby.dismiss();
    return super.close();
  }

  startWorker(index: number): PoolProcess {
    return new PoolProcess(index, this, this.#standby.take());
  }

  hasJobs(child: PoolProcess): boolean {
    return child.isBusy;
  }

  expectsWork(): boolean {
    return this.#pinnedJobs > 0;
  }

  returned(job: PipeJob): void {
    this.#dealer.add(job);
    this.wake();
  }

  arrived(job: PipeJob): void {
    this.#arrived.push(job);
    this.wake();
  }

  heard(): void {
    this.#turn();
  }

  called(child: PoolProcess, call: CallMessage): void {
    void this.answer(child, call, (reply) => child.reply(reply), LEAVES_PROCESS);
  }

  workerEnded(child: PoolProcess, error: WorkerLostError): PipeJob[] {
    const { hand } = child;
    if (child.isReady && !child.wasRetired) this.#standby.childLost();
    const blamed = hand.look();
    const [next] = hand.jobs.values();
    hand.recall();
    this.#readArrived();
    const rank = (job: PipeJob): number => (job === blamed ? 0 : (job.interruptedAt ?? Number.MAX_VALUE));
    const lost = [...hand.jobs.values()].sort((a, b) => rank(a) - rank(b));
    for (const job of lost) hand.release(job);
    // Receiving its arguments may be what ended a child that had claimed nothing, unless earlier tasks are likelier.
    const mayBeCause = next && !child.failure?.isKill && (child.completed === 0 || next.bytesIn >= RISKY_BYTES);
    if (mayBeCause && lost.length === 0 && !next.isPinned && next.holder === undefined) {
      if (next.isSuspect) this.#dealer.remove(next);
      if (next.isSuspect) lost.push(next);
      next.isSuspect = true;
    }
    for (const job of lost) this.#lose(job, child, error);
    for (const job of this.#dealer.pinned) if (job.terms.worker === child.index) this.owner.later(() => skip(job));
    this.owner.settle();
    return lost;
  }

  #lose(job: PipeJob, child: PoolProcess, error: WorkerLostError): void {
    const isWanted = !job.future.isDone() && !job.isBarred && !job.isPinned;
    // Only once, because loading its module may be what ended the child.
    if (job.startedAt === 0 && isWanted && !job.isSuspect) {
      job.isSuspect = true;
      if (job.notes) job.notes.loadingAt = undefined;
      this.#dealer.add(job);
      return;
    }
    if (job.startedAt > 0) this.owner.meters.recordCutShort(job, now() - job.startedAt);
    this.owner.later(() => job.tracing?.threadLost(child.threadId));
    this.#letGo(job);
    this.owner.done(job, false, error);
  }

  #sentJobs(): PipeJob[] {
    return [...this.#arrived.toArray(), ...this.workers.all.flatMap(({ hand }) => [...hand.jobs.values()])];
  }

  #count(job: PipeJob, change: number): void {
    if (job.isPinned) this.#pinnedJobs += change;
    else this.size += change;
  }

  #letGo(job: PipeJob): void {
    job.holder = job.outcome = undefined;
    this.#count(job, -1);
    if (job.interruptedAt === undefined) return;
    this.#graces.get(job)?.cancel();
    this.#graces.delete(job);
  }

  #readArrived(): void {
    for (let job = this.#arrived.shift(); job; job = this.#arrived.shift()) {
      const frame = job.outcome as Frame;
      this.#letGo(job);
      deliver(this.owner, job, frame);
    }
  }

  readonly #dueTurn = (): void => {
    this.#isTurnDue = false;
    this.#turn();
  };

  readonly #turn = (): void => {
    const { owner } = this;
    // The children get their next tasks before the results are decoded.
    this.#dealer.deal();
    this.#readArrived();
    owner.review();
    if (owner.isBusy) this.#reviews ??= setInterval(this.#review, REVIEW_MS);
    if (owner.isBusy && !owner.awaitsReader) this.#reviews?.ref();
    else this.#reviews?.unref();
  };

  readonly #review = (): void => {
    this.#turn();
    if (this.owner.isBusy) return;
    clearInterval(this.#reviews);
    this.#reviews = undefined;
  };
}
