// Failures that nobody has read. Each is reported once nobody can read it any more: when the last future that has it
// is collected, or when the process ends.
import { setImmediate } from 'node:timers';
import { warn, warnAtOnceFromNowOn } from '../support/warn.js';
import type { Task } from '../tasks/task.js';

/** Of those that are found at one time, an executor gets this many one by one, and the rest in one error. */
const MOST_REPORTED_SINGLY = 10;

/** Takes the errors that have no caller to go to. */
export interface ErrorSink {
  reportError(error: unknown, task?: Task): void;
}

/** Futures that stand together: once one failure of theirs has been given to somebody, none is reported. */
export class Batch {
  isGiven = false;
}

/** It must not lead to a future, which could then never be collected. */
interface Failure {
  readonly error: unknown;
  readonly task: Task | undefined;
  readonly sink: ErrorSink;
  batch?: Batch;
}

const NO_EXECUTOR: ErrorSink = { reportError: (error) => warn('A future failed, and nobody read its error', error) };

const unread = new Set<Failure>();
const unreachable: Failure[] = [];
let registry: FinalizationRegistry<Failure> | undefined;

function report(failures: Iterable<Failure>): void {
  const bySink = new Map<ErrorSink, Failure[]>();
  for (const failure of failures) {
    if (!unread.delete(failure) || failure.batch?.isGiven) continue;
    if (!bySink.get(failure.sink)?.push(failure)) bySink.set(failure.sink, [failure]);
  }
  for (const [sink, all] of bySink) {
    const rest = all.splice(MOST_REPORTED_SINGLY).map(({ error }) => error);
    for (const { error, task } of all) sink.reportError(error, task);
    if (rest.length > 0) sink.reportError(new AggregateError(rest, `${rest.length} more failures were never read.`));
  }
}

function startWatching(): FinalizationRegistry<Failure> {
  // A turn later, since other listeners may still read. Unlike at the exit, `onError` can then finish async work.
  process.on('beforeExit', () => unread.size > 0 && setImmediate(report, unread));
  process.on('exit', () => {
    warnAtOnceFromNowOn();
    report(unread);
  });
  return new FinalizationRegistry((failure) => {
    if (unreachable.push(failure) === 1) setImmediate(() => report(unreachable.splice(0)));
  });
}

/** A failure that has yet to be read. Only futures hold it: the one that failed, and those that it was passed on to. */
export class Unread {
  readonly #failure: Failure;

  constructor(error: unknown, task: Task | undefined, sink: ErrorSink = NO_EXECUTOR) {
    this.#failure = { error, task, sink };
    // Until a stack is first read it holds its frames, and they may hold the future.
    if (error instanceof Error) void error.stack;
    unread.add(this.#failure);
    registry ??= startWatching();
    registry.register(this, this.#failure);
  }

  joinBatch(batch: Batch): void {
    this.#failure.batch = batch;
  }

  read(): void {
    unread.delete(this.#failure);
    if (this.#failure.batch) this.#failure.batch.isGiven = true;
  }

  /** Does nothing if it has been read or reported. */
  reportNow(): void {
    report([this.#failure]);
  }
}
