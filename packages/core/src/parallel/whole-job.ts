import { TimeoutError } from '../errors.js';
import { cancelOnAbort } from '../futures/abort.js';
import { Future, type FutureDriver, type Outcome, type Phase } from '../futures/future.js';
import { runners } from '../futures/runners.js';
import { watchStop } from '../futures/stopping.js';
import type { ErrorSink } from '../futures/unread.js';
import { factsOf } from '../pools/pool-access.js';
import { Alarm } from '../support/alarm.js';
import { show } from '../support/checks.js';
import { now } from '../support/clock.js';
import { Task, type TaskFunction } from '../tasks/task.js';
import type { TaskFacts, WholeJobFacts } from '../telemetry/facts.js';
import { beginTrace, type TaskTrace, traceAsPartOf } from '../telemetry/spans/tracing.js';
import { Destination } from './destination.js';
import { Luggage } from './luggage.js';
import { checkOptions, type ParallelOptions, type Progress } from './options.js';
import { type Call, type ChunkKind, chunkFunction, jobName, located, type Named, type Reply } from './protocol.js';

interface Plan {
  readonly operation: 'map' | 'filter' | 'forEach' | 'sort' | 'reduce' | 'reduceLines';
  /** The first gives the job its name. */
  readonly functions: readonly TaskFunction[];
  readonly total: number;
  readonly options: ParallelOptions;
}

/** Runs `work` as one job. Throws at once for a bad option. */
export function startJob<T>(plan: Plan, work: (job: WholeJob) => Promise<T>): Future<T> {
  checkOptions(plan.operation, plan.options);
  const job = new WholeJob(plan);
  const { future } = job;
  if (!future.isDone()) {
    work(job).then(
      (value) => future._complete(true, value),
      (error) => future._complete(false, error),
    );
  }
  return future as Future<T>;
}

/** What stands behind the future of a whole job: its chunks in flight, its limits, its progress and its span. */
export class WholeJob implements FutureDriver {
  readonly future: Future<unknown> = new Future();
  readonly operation: Plan['operation'];
  readonly destination: Destination;
  readonly facts: WholeJobFacts;
  /** It only names the job, and is never run. */
  readonly task: Task;
  readonly errorSink: ErrorSink | undefined;
  readonly #functions: readonly Named[];
  readonly #args: Luggage;
  /** Until they have settled. */
  readonly #chunks = new Set<Future<unknown>>();
  readonly #stops: ((callback: () => void) => void)[] = [];
  readonly #ended = new AbortController();
  readonly #trace: TaskTrace | undefined;
  readonly #timeout: Alarm | undefined;

  constructor({ operation, functions, total, options }: Plan) {
    const { executor = runners.commonPool(), timeoutMs = Infinity, signal, args = [] } = options;
    const { future } = this;
    const destination = new Destination(executor);
    if (destination.isRemote && (operation === 'sort' || operation === 'reduceLines')) {
      const why = operation === 'sort' ? 'every item would cross the network twice' : 'the file is on this machine';
      throw new TypeError(`${operation} cannot run on a DistributedExecutor: ${why}. Use a thread or process pool.`);
    }
    const name = jobName(operation, functions[0]);
    const unit = operation === 'reduceLines' ? 'bytes' : 'items';
    this.operation = operation;
    this.destination = destination;
    this.task = new Task(chunkFunction('map', name), []);
    this.errorSink = destination.errorSink;
    this.#functions = functions
      .map(located)
      .map(({ path, ...named }) => (destination.isRemote ? named : { ...named, path }));
    this.#args = new Luggage(args, 'args', destination);
    this.facts = {
      ...{ id: future.id, name, unit, startedAt: now(), endedAt: 0 },
      ...{ done: 0, total, chunks: 0, state: 'running', error: undefined },
    };
    destination.list(this.facts);
    this.#trace = beginTrace(this.asTask(), destination.label, undefined, undefined);
    if (timeoutMs < Infinity) this.#timeout = new Alarm(timeoutMs, () => this.#timeOut(timeoutMs));
    future._driver = this;
    if (signal) cancelOnAbort(future, signal);
  }

  /** Runs one chunk. If this throws, the job has ended or is about to. */
  async run<T>(kind: ChunkKind, args: readonly unknown[], budgetMs = Infinity, more?: Luggage): Promise<Reply<T>> {
    const { executor, isRemote } = this.destination;
    for (let wasMissed = false; ; wasMissed = true) {
      this.throwIfEnded();
      const kept = (more ? [this.#args, more] : [this.#args]).map((luggage) => luggage.forChunk(wasMissed));
      const call: Call = { functions: this.#functions, kept, budgetMs, ...(!isRemote && { packs: true }) };
      const task = new Task<Reply<T> | null>(chunkFunction(kind, this.facts.name), [call, ...args]);
      traceAsPartOf(this.#trace, task);
      const { future } = this.destination.hasRoom
        ? { future: executor.submit(task) }
        : await executor.put(task, { signal: this.#ended.signal });
      const facts = factsOf(future);
      const reply = await this.#follow(future);
      this.throwIfEnded();
      if (!reply) continue;
      this.facts.chunks++;
      reply.bytes = facts?.bytesOut;
      return reply;
    }
  }

  throwIfEnded(): void {
    this.#ended.signal.throwIfAborted();
  }

  /** Counts more of the job as done, and reports that. */
  advance(count: number): void {
    const { facts } = this;
    facts.done += count;
    this.future._report({ done: facts.done, total: facts.total } satisfies Progress);
  }

  /** The job so far, as if it were one task that never waited. */
  asTask(): TaskFacts {
    const { startedAt, endedAt } = this.facts;
    return {
      ...{ task: this.task, future: this.future, priority: 0, key: undefined, timeoutMs: undefined, threadId: -1 },
      ...{ submittedAt: startedAt, queuedAt: startedAt, startedAt, endedAt, waitMs: 0, trace: undefined },
    };
  }

  phase(): Phase {
    return 'running';
  }

  collectReports(): void {}

  settled(outcome: Outcome, result: unknown, interrupt: boolean): void {
    const error = outcome !== 'failed' ? undefined : result instanceof Error ? String(result) : show(result);
    Object.assign(this.facts, { state: outcome, endedAt: now(), error });
    this.destination.list(this.facts);
    this.#timeout?.cancel();
    const chunks = [...this.#chunks].reverse();
    this.#stops.push(...chunks.map(watchStop));
    // Newest first, so that a thread freed by one cannot start another.
    for (const chunk of chunks) chunk.cancel(interrupt || outcome === 'failed');
    this.#ended.abort();
    this.#trace?.end(this.asTask(), outcome, result);
  }

  whenStopped(callback: () => void): void {
    Promise.all(this.#stops.map((whenStopped) => new Promise<void>((resolve) => whenStopped(resolve)))).then(callback);
  }

  async #follow<T>(chunk: Future<T>): Promise<T> {
    this.#chunks.add(chunk);
    // A submission can settle other chunks, and a listener of theirs may have ended the job.
    if (this.future.isDone()) chunk.cancel(true);
    try {
      return await chunk;
    } catch (error) {
      // By `shutdownNow`, say, or from the dashboard.
      if (chunk.isCancelled()) this.future._settle('cancelled', error, true);
      throw error;
    } finally {
      this.#chunks.delete(chunk);
    }
  }

  #timeOut(timeoutMs: number): void {
    const { name, done, total, unit } = this.facts;
    const message = `${name} ran past its timeoutMs of ${timeoutMs}, with ${done} of ${total} ${unit} done.`;
    this.future._complete(false, new TimeoutError(message));
  }
}
