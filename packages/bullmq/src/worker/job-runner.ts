import { hostname } from 'node:os';
import { SerializationError, TaskLoadError } from '@forkline/core';
import { type FutureDriver, withTraceHeaders } from '@forkline/core/backend';
import { factsOf } from '@forkline/core/observe';
import { type PooledExecutor, preventStart, servedChunk } from '@forkline/core/pools';
import { now, Task, type TaskFunction } from '@forkline/core/support';
import type { Job } from 'bullmq';
import type { Redis } from 'ioredis';
import { type Call, type Reply, readCall, writeReply } from '../envelope/envelope.js';
import { fromJobPriority, type Keys } from '../redis/layout.js';
import { peers } from '../redis/peers.js';
import { COMPLETE } from '../redis/schedules.js';
import { MOST_STALLS } from './bullmq-worker.js';
import { HeldTask } from './held-task.js';
import { failureOf, JobCancelled, JobFailure } from './job-failure.js';
import { Retention } from './retention.js';
import { stopIfFatal, stopSchedule } from './schedule-endings.js';
import { StartOrder } from './start-order.js';

/** Runs BullMQ's jobs on a local pool. */
export class JobRunner {
  /** In the order in which they were taken. */
  readonly held = new Set<HeldTask>();
  succeeded = 0;
  failed = 0;
  /** While it is set, a job that arrives goes straight back. */
  isDraining = false;
  onTaskEnded: (runMs: number) => void = () => {};
  readonly #pool: PooledExecutor;
  readonly #modules = new Map<string, Map<string, TaskFunction>>();
  readonly #redis: Redis;
  readonly #keys: Keys;
  /** Cancellations that were heard lately. One can arrive just before its job, which comes on another connection. */
  readonly #unwanted = new Set<string>();
  readonly #retention = new Retention();
  readonly #order = new StartOrder();
  /** Of the jobs that BullMQ has fetched, and has yet to pass to its processor. */
  readonly #outcomes = new Map<Job, Promise<Reply>>();

  constructor(pool: PooledExecutor, functions: readonly TaskFunction[], redis: Redis, keys: Keys) {
    this.#pool = pool;
    this.#redis = redis;
    this.#keys = keys;
    for (const fn of functions) {
      this.#modules.set(fn.moduleName, (this.#modules.get(fn.moduleName) ?? new Map()).set(fn.exportName, fn));
    }
  }

  /** Takes a job as soon as it is fetched. BullMQ may call its processor a round trip later, and after that of a later job. */
  accept(job: Job): void {
    // BullMQ fails such a job by itself.
    if (job.deferredFailure) return;
    const outcome = job.repeatJobKey === undefined ? this.#run(job) : this.#runOfSchedule(job);
    outcome.catch(() => {});
    this.#outcomes.set(job, outcome);
  }

  /** BullMQ's processor. */
  outcomeOf(job: Job): Promise<Reply> {
    const outcome = this.#outcomes.get(job) as Promise<Reply>;
    this.#outcomes.delete(job);
    return outcome;
  }

  async #runOfSchedule(job: Job): Promise<Reply> {
    try {
      return await this.#run(job);
    } catch (error) {
      const hasFailed = error instanceof JobFailure && !(error instanceof JobCancelled);
      if (hasFailed) await stopIfFatal(this.#redis, this.#keys, job, error);
      throw error;
    }
  }

  async #run(job: Job): Promise<Reply> {
    const id = job.id as string;
    // BullMQ could not remove a job that was cancelled while some worker held it.
    const mayHaveOutlived = job.attemptsStarted > 1 || job.repeatJobKey !== undefined;
    const check = mayHaveOutlived ? this.#readCancellation(job).then(Boolean) : undefined;
    if ((await this.#order.enter(job, check)) || this.#unwanted.has(id)) throw new JobCancelled(id);
    // BullMQ applies this limit to every job but the run of a schedule. The words are its own.
    if (job.stalledCounter > MOST_STALLS) throw new JobFailure('job stalled more than allowable limit', false);
    if (this.isDraining || this.#order.isHandingBack) return this.#handBack(job);
    const task = this.#start(job);
    this.held.add(task);
    const driver = await new Promise<FutureDriver | undefined>((resolve) => task._listen(resolve));
    this.held.delete(task);
    const reporting = task.flushReports();
    if (reporting) await reporting;
    if (task.stopReason === 'hand-back') return this.#handBack(job);
    if (task.stopReason === 'drop') {
      // While the lock is held, a submitter knows that the task may still be running.
      await new Promise<void>((resolve) => (driver?.whenStopped ? driver.whenStopped(resolve) : resolve()));
      throw new JobCancelled(id);
    }
    if (task._isLastRun && job.repeatJobKey) await stopSchedule(this.#redis, this.#keys, job.repeatJobKey);
    return this.#replyOf(task);
  }

  /** Stops the job `id`, or the runs of that schedule. Without `interrupt`, a task that has started runs to its end. */
  cancel(id: string, interrupt: boolean): void {
    this.#unwanted.add(id);
    for (const task of this.held)
      if (task.id === id || task.job.repeatJobKey === id) this.#stop(task, 'drop', interrupt);
  }

  /** Interrupts the tasks of jobs whose locks were lost. They are not cancelled: any worker may get them again. */
  abandon(ids: string[]): void {
    for (const task of this.held) if (ids.includes(task.id)) this.#stop(task, 'hand-back', true);
  }

  /** Acts on cancellations whose message was missed. */
  async checkCancellations(): Promise<void> {
    this.#unwanted.clear();
    const jobs = Array.from(this.held, (task) => task.job);
    const marks = await Promise.all(jobs.map((job) => this.#readCancellation(job)));
    for (const [index, mark] of marks.entries()) if (mark) this.cancel(jobs[index].id as string, mark === 'interrupt');
  }

  /** If any job has waited `waitedMs` for a thread, gives back all that wait, to keep their order. Says whether it did. */
  handBackWaiting(waitedMs: number): boolean {
    const takenBefore = now() - waitedMs;
    const waiting = [...this.held].filter((task) => task.state === 'queued');
    if (!waiting.some((task) => task.takenAt <= takenBefore)) return false;
    for (const task of waiting.reverse()) this.#stop(task, 'hand-back', false);
    return true;
  }

  /** Interrupts every task, and gives its job back. */
  handBackAll(): void {
    for (const task of [...this.held].reverse()) this.#stop(task, 'hand-back', true);
  }

  /** How the job or its schedule was cancelled, if it was. */
  async #readCancellation({ id, repeatJobKey }: Job): Promise<string | null> {
    const keys = this.#keys;
    if (repeatJobKey === undefined) return this.#redis.get(keys.cancelled(id as string));
    const [[ofRun, ofSchedule], isScheduled] = await Promise.all([
      this.#redis.mget(keys.cancelled(id as string), keys.ended(repeatJobKey)),
      this.#redis.exists(keys.bull(`repeat:${repeatJobKey}`)),
    ]);
    // The mark of a schedule stays if the schedule is made again.
    return ofRun ?? (isScheduled || ofSchedule === COMPLETE ? null : ofSchedule);
  }

  #stop(task: HeldTask, stopReason: HeldTask['stopReason'], interrupt: boolean): void {
    if (task.isDone()) return;
    // Preventing its start races with the threads on one word, so it either starts or is stopped.
    if (!interrupt && !preventStart(task)) return;
    task.stopReason = stopReason;
    task.cancel(interrupt);
  }

  #start(job: Job): HeldTask {
    try {
      const { call, args } = readCall(job.id as string, job.data);
      const task = new HeldTask(job, this.#taskOf(call, args));
      const options = { timeoutMs: call.timeoutMs, priority: fromJobPriority(job.priority) };
      // Entering a context turns on promise hooks, which slow all of BullMQ, so an untraced job does not.
      if (call.trace) withTraceHeaders(call.trace, () => this.#pool.submit(task, options));
      else this.#pool.submit(task, options);
      task.local = factsOf(task);
      return task;
    } catch (error) {
      this.failed++;
      // During a rolling upgrade, a retry may reach a worker that knows the task or the format.
      throw failureOf(error, undefined, true);
    }
  }

  /** A chunk of a whole job names functions in its first argument. They too must be among those that are served. */
  #taskOf(call: Call, args: unknown[]): Task {
    return servedChunk(call, args, (named) => this.#functionOf(named)) ?? new Task(this.#functionOf(call), args);
  }

  #functionOf(call: Pick<Call, 'module' | 'export'>): TaskFunction {
    const functions = this.#modules.get(call.module);
    const found = functions?.get(call.export);
    if (found) return found;
    const worker = `the worker on ${hostname()}`;
    throw new TaskLoadError(
      functions
        ? `"${call.export}" is not an exported function of "${call.module}" in ${worker}. ` +
            `It exports: ${[...functions.keys()].join(', ')}.`
        : `"${call.module}" is not a task module of ${worker}. It has: ${[...this.#modules.keys()].join(', ')}. ` +
            `Start it with --tasks ${call.module}=FILE.`,
    );
  }

  #replyOf(task: HeldTask): Reply {
    const { runMs } = task;
    if (runMs !== undefined) this.onTaskEnded(runMs);
    try {
      if (task._outcome !== 'succeeded') throw task._takeError();
      const reply = writeReply(task._result, 'result', runMs);
      this.#retention.apply(task.job);
      this.succeeded++;
      return reply;
    } catch (thrown) {
      this.failed++;
      // A result that cannot be sent would be the same the next time.
      throw failureOf(thrown, runMs, !(thrown instanceof SerializationError));
    }
  }

  async #handBack(job: Job): Promise<never> {
    await this.#order.handBack(job);
    // BullMQ wakes no idle worker for a job with a priority that comes back.
    await this.#redis.zadd(this.#keys.bull('marker'), 0, 0);
    throw new (peers().bullmq.WaitingError)();
  }
}
