import type { Runtime } from 'node:inspector';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { threadId as hostThreadId } from 'node:worker_threads';
import { lookInto, type ThreadFacts, throughExitGate } from '@forkline/core/observe';
import { threadName, threadTitle } from '@forkline/facts';
import { evaluation } from './expressions.js';
import { checkInspector, type InspectorThread } from './inspector-thread.js';
import { post, type Reply, wasTerminated } from './protocol.js';

/** A thread answers between two JavaScript instructions, so silence for this long means native code. */
const ANSWER_WITHIN_MS = 3_000;
/** The inspector learns of a thread some time after the thread was made. */
const ASK_AGAIN_MS = 50;

/** A child of a process pool. */
export type Child = NonNullable<ThreadFacts['child']>;

type Send = (method: string, params?: object) => Promise<Reply>;

const endedError = (threadId: number): Error => new Error(`${threadTitle(threadId)} ended before it could answer.`);

/** The value in the reply to a `Runtime.evaluate` of an {@link evaluation}. */
export function evaluated<T>(threadId: number, reply: Reply): T {
  const outcome = reply.result as Runtime.EvaluateReturnType | undefined;
  if (outcome && !outcome.exceptionDetails) return JSON.parse(outcome.result.value);
  if (wasTerminated(reply)) throw endedError(threadId);
  const thrown = outcome?.exceptionDetails?.exception?.description?.split('\n')[0];
  throw new Error(`${threadTitle(threadId)} could not be read: ${thrown ?? reply.error?.message}`);
}

/** One conversation with one thread of this process, in which no wait is endless. It opens no port. */
export class ThreadSession {
  readonly threadId: number;
  readonly #send: Send;
  readonly #ended: Promise<never>;
  #end: () => void = () => {};

  private constructor(threadId: number, send: Send) {
    this.threadId = threadId;
    this.#send = send;
    this.#ended = new Promise((_, reject) => {
      this.#end = () => reject(endedError(threadId));
    });
    this.#ended.catch(() => {});
  }

  static async use<T>(via: InspectorThread, threadId: number, work: (thread: ThreadSession) => Promise<T>): Promise<T> {
    if (threadId === hostThreadId) return ThreadSession.#useOwn(work);
    const thread = new ThreadSession(threadId, async (method, params) => {
      const reply = await lookInto(threadId, () =>
        throughExitGate(threadId, () => via.send({ threadId, method, params })),
      );
      if (!reply) throw endedError(threadId);
      return reply;
    });
    const stopListening = via.onThreadEnded((id) => id === threadId && thread.#end());
    try {
      return await work(thread);
    } finally {
      stopListening();
    }
  }

  /** The same with the main thread of a pool's child process, whose id is its pid. */
  static async useChild<T>(child: Child, pid: number, work: (thread: ThreadSession) => Promise<T>): Promise<T> {
    const inspection = child.inspect(() => thread.#end());
    const thread: ThreadSession = new ThreadSession(pid, inspection.send);
    try {
      return await work(thread);
    } finally {
      inspection.close();
    }
  }

  static async #useOwn<T>(work: (thread: ThreadSession) => Promise<T>): Promise<T> {
    checkInspector();
    const session = new (process.getBuiltinModule('node:inspector').Session)();
    session.connect();
    try {
      return await work(new ThreadSession(hostThreadId, (method, params) => post(session, method, params)));
    } finally {
      // Replies resume us from within the inspector's own dispatch, which must be over before its session is freed.
      await nextTurn();
      session.disconnect();
    }
  }

  /** Calls a method of the DevTools protocol on the thread. */
  async call<T>(method: string, params?: object): Promise<T> {
    const { result, error } = await this.#ask(method, params);
    if (wasTerminated({ error })) throw endedError(this.threadId);
    if (error) throw new Error(`${threadTitle(this.threadId)} refused ${method}: ${error.message}`);
    return result as T;
  }

  /** Calls a method that undoes an earlier one. It takes effect whenever the thread gets to it. */
  tidy(method: string): void {
    this.call(method).catch(() => {});
  }

  /** The value of a JavaScript expression, as JSON. A busy thread works it out on top of its stack, and goes on. */
  async evaluate<T>(source: string): Promise<T> {
    return evaluated(this.threadId, await this.#ask('Runtime.evaluate', evaluation(source)));
  }

  /** Waits, or throws as soon as the thread ends. */
  async wait(ms: number): Promise<void> {
    await this.#race(new Promise(() => {}), ms);
  }

  async #ask(method: string, params?: object): Promise<Reply> {
    for (let waitedMs = 0; waitedMs < ANSWER_WITHIN_MS; waitedMs += ASK_AGAIN_MS) {
      const reply = await this.#race(this.#send(method, params), ANSWER_WITHIN_MS);
      if (!reply) {
        throw new Error(
          `${threadTitle(this.threadId)} did not answer within ${ANSWER_WITHIN_MS / 1000} s. It is probably in native code, ` +
            'such as synchronous I/O, crypto or an addon. Try again when that call has returned.',
        );
      }
      if (!reply.isAbsent) return reply;
      await this.wait(ASK_AGAIN_MS);
    }
    throw new Error(`This process has no running ${threadName(this.threadId)}. It may have ended.`);
  }

  async #race<T>(promise: Promise<T>, ms: number): Promise<T | undefined> {
    let timer: NodeJS.Timeout | undefined;
    const timeout = new Promise<undefined>((resolve) => {
      // After a stall of this thread, timers come before the messages that arrived in time.
      timer = setTimeout(() => setImmediate(resolve, undefined), ms).unref();
    });
    try {
      return await Promise.race([promise, this.#ended, timeout]);
    } finally {
      clearTimeout(timer);
    }
  }
}
