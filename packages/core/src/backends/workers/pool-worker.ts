import { InterruptedError, WorkerLostError } from '../../errors.js';
import { show } from '../../support/checks.js';
import { now } from '../../support/clock.js';
import type { ThreadFacts } from '../../telemetry/facts.js';
import type { Terminals } from '../../transport/messages.js';
import { Order } from '../../transport/thread-memory.js';

/** How long a terminated worker may take to stop before the pool goes on without it. */
export const TERMINATION_WAIT_MS = 5000;

export function terminals(): Terminals {
  const sizeOf = ({ isTTY, columns, rows }: NodeJS.WriteStream) => (isTTY ? { columns, rows } : undefined);
  return { stdout: sizeOf(process.stdout), stderr: sizeOf(process.stderr) };
}

/** Makes the cause of a termination, for a job that has just been interrupted. */
export function ignoredInterrupt({ title }: { title: string }, settings: { interruptGraceMs: number }): () => Error {
  return () => new InterruptedError(`${title} was still running ${settings.interruptGraceMs} ms after its interrupt.`);
}

export function lossError(what: string, cause: unknown, ending = ''): WorkerLostError {
  const reason = typeof (cause as Error)?.message === 'string' ? (cause as Error).message : show(cause);
  return new WorkerLostError(`${what}: ${reason}${reason.endsWith('.') ? '' : '.'}${ending}`, { cause });
}

/** The main thread's handle on a thread or a child process of a pool. */
export abstract class PoolWorker {
  /** Its place in the pool, from 0. A replacement may take the same one. */
  readonly index: number;
  /** What tells it from others in facts and spans. */
  abstract readonly threadId: number;
  readonly startedAt: number = now();
  isReady = false;
  /** It alone runs the jobs of this seat, while it serves. It gets one when a job needs that. */
  seat: number | undefined;
  /** What the pool has told it. */
  order: Order = Order.Run;
  /** Stays set if it then has to be terminated, so that it is not replaced. */
  wasRetired = false;
  /** Set when it has reached a recycle limit, or is slow to end: whether its successor starts at once, or when it has gone. */
  successor: 'now' | 'on-exit' | undefined;
  /** Why it ended or is being ended, if not by retiring. */
  failure: { readonly cause: unknown; readonly isKill: boolean } | undefined;
  /** Its stack shows what called `process.exit`. */
  exitCall: unknown;
  /** Set once the pool has stopped waiting for it. */
  isAbandoned = false;
  /** When it was first seen to have retired with no task in hand. */
  tearingDownSince = 0;

  constructor(index: number) {
    this.index = index;
  }

  /** Such as `Thread 3`, for messages. */
  abstract get title(): string;
  abstract get isBusy(): boolean;
  /** How many tasks it has finished. */
  abstract get completed(): number;
  /** 0 while it is busy or starting. */
  abstract get idleSince(): number;

  get state(): ThreadFacts['state'] {
    if (this.order !== Order.Run) return this.order === Order.Retire ? 'retiring' : 'terminating';
    if (this.isBusy) return 'busy';
    return this.isReady ? 'idle' : 'starting';
  }

  moveTo(seat: number | undefined): void {
    this.seat = seat;
  }

  /** Has it finish its tasks, run its teardown and end. */
  retire(): void {
    if (this.order !== Order.Run) return;
    this.wasRetired = true;
    this.order = Order.Retire;
    this.askToRetire();
  }

  kill(cause: unknown): void {
    if (this.order === Order.Halt) return;
    this.failure ??= { cause, isKill: true };
    this.order = Order.Halt;
    this.terminate();
  }

  /** The error for the tasks that were lost with it. `how` is such as `died`. */
  loss(pool: string, how: string, ending = ''): WorkerLostError {
    const what = `${this.title} of "${pool}" ${how}`;
    if (this.failure) return lossError(what, this.failure.cause, ending);
    return new WorkerLostError(`${what}.${ending}`, this.exitCall ? { cause: this.exitCall } : undefined);
  }

  protected abstract askToRetire(): void;
  protected abstract terminate(): void;
}
