// What the monitor's thread and the inspector thread say to each other.
import type { Runtime, Session } from 'node:inspector';
import type { HangNoteSettings } from '../recording/hang-notes.js';

/** A method of the DevTools protocol, for the thread with that `threadId`. */
export interface Call {
  readonly threadId: number;
  readonly method: string;
  readonly params?: object;
}

export interface Reply {
  readonly result?: unknown;
  readonly error?: { readonly message: string };
  /** Set in place of an answer, when the process has no such thread. */
  readonly isAbsent?: true;
}

/** Whether an order to terminate hit an evaluation instead of the code below it. V8 may then forget the order. */
export function wasTerminated({ result, error }: Reply): boolean {
  const details = (result as Runtime.EvaluateReturnType | undefined)?.exceptionDetails;
  if (details) return !details.exception?.description;
  return /Execution was terminated|Internal error|Cannot find (?:default execution )?context/.test(
    error?.message ?? '',
  );
}

export function post(session: Session, method: string, params?: object): Promise<Reply> {
  return new Promise((resolve) => {
    session.post(method, params, (error, result) =>
      resolve(error ? { error: { message: error.message } } : { result }),
    );
  });
}

/** A stack that the watchdog asked for at `askedAt`, and got at `answeredAt`. Both are readings of `now()`. */
export interface WatchdogStack {
  readonly askedAt: number;
  readonly answeredAt: number;
  readonly reply: Reply;
}

export type ToInspector =
  | { readonly type: 'call'; readonly id: number; readonly call: Call; readonly delayMs: number }
  | { readonly type: 'watch'; readonly blockedMs: number }
  | { readonly type: 'note-hangs'; readonly settings: HangNoteSettings }
  | { readonly type: 'close' };

export type WatchdogNews =
  | ({ readonly type: 'stack' } & WatchdogStack)
  /** The watchdog itself did not get to run between these two times. */
  | { readonly type: 'late'; readonly from: number; readonly to: number };

export type FromInspector =
  | { readonly type: 'reply'; readonly id: number; readonly reply: Reply }
  | { readonly type: 'ended'; readonly threadId: number }
  | { readonly type: 'closed' }
  | WatchdogNews;

export interface InspectorData {
  /** The thread that runs the monitor: the main thread, unless the application runs it on another. */
  readonly hostThreadId: number;
  readonly buffer: SharedArrayBuffer;
}

/** How often the monitor's thread shows that its event loop turns. */
export const BEAT_MS = 50;
/** After a burst, the watchdog takes one stack of a short stall in this time, and one of a long stall. */
export const STACK_SPACING_MS = 1_000;

const SESSIONS = 0;
const CLOSED = 1;
const TIMES_BYTE = 8;
const BEAT = 0;
const LOOK = 1;
const BYTES = 24;

/**
 * The words that the two threads share. An exit misses no session: the opener counts itself and then reads the flag,
 * and the exit sets the flag and then reads the count.
 */
export class SharedState {
  readonly buffer: SharedArrayBuffer;
  readonly #words: Int32Array;
  readonly #times: BigInt64Array;

  constructor(buffer = new SharedArrayBuffer(BYTES)) {
    this.buffer = buffer;
    this.#words = new Int32Array(buffer, 0, 2);
    this.#times = new BigInt64Array(buffer, TIMES_BYTE, 2);
  }

  /** When the event loop of the monitor's thread last turned, or 0 if it is not to be looked at. */
  get beatAt(): number {
    return Number(Atomics.load(this.#times, BEAT));
  }

  set beatAt(at: number) {
    Atomics.store(this.#times, BEAT, BigInt(Math.round(at)));
  }

  /** The watchdog has sent word of all its own lateness up to this time. */
  get lookedAt(): number {
    return Number(Atomics.load(this.#times, LOOK));
  }

  set lookedAt(at: number) {
    Atomics.store(this.#times, LOOK, BigInt(Math.floor(at)));
  }

  /** Counts one more open session, unless it is too late for one. */
  openSession(): boolean {
    Atomics.add(this.#words, SESSIONS, 1);
    if (Atomics.load(this.#words, CLOSED) === 0) return true;
    this.closeSession();
    return false;
  }

  closeSession(): void {
    Atomics.sub(this.#words, SESSIONS, 1);
    Atomics.notify(this.#words, SESSIONS);
  }

  refuseSessions(): void {
    Atomics.store(this.#words, CLOSED, 1);
  }

  /** Blocks until the open sessions have closed, or one of them has taken `patienceMs`. */
  awaitSessions(patienceMs: number): void {
    for (let open = Atomics.load(this.#words, SESSIONS); open > 0; open = Atomics.load(this.#words, SESSIONS)) {
      if (Atomics.wait(this.#words, SESSIONS, open, patienceMs) === 'timed-out') return;
    }
  }
}
