import type { InspectorNotification, NodeWorker, Runtime, Session } from 'node:inspector';
import { setImmediate as nextTurn } from 'node:timers/promises';

/** A thread answers between two JavaScript instructions, so silence for this long means native code. */
const ANSWER_WITHIN_MS = 3_000;

/** The script name of what {@link ThreadSession.evaluate} runs. */
export const EVALUATION_URL = 'forkline:inspect';

interface Reply {
  readonly id?: number;
  readonly result?: unknown;
  readonly error?: { readonly message: string };
}

/** An inspector connection to one thread of this process. It opens no port. */
export class ThreadSession {
  readonly #threadId: number;
  readonly #session: Session;
  readonly #waiting = new Map<number, (reply: Reply) => void>();
  readonly #ended: Promise<never>;
  #onEnded: () => void = () => {};
  #sessionId: string | undefined;
  #lastId = 0;

  private constructor(threadId: number, session: Session) {
    this.#threadId = threadId;
    this.#session = session;
    this.#ended = new Promise((_, reject) => {
      this.#onEnded = () => reject(this.#endedError());
    });
    this.#ended.catch(() => {});
  }

  /** Attaches to the thread for as long as `work` takes, and then detaches, whatever happens. */
  static async use<T>(threadId: number, work: (thread: ThreadSession) => Promise<T>): Promise<T> {
    if (!process.features.inspector) throw new Error('This build of Node.js has no inspector to look into threads.');
    const session = new (process.getBuiltinModule('node:inspector').Session)();
    session.connect();
    try {
      const thread = new ThreadSession(threadId, session);
      await thread.#attach();
      return await work(thread);
    } finally {
      // Replies resume us from within the inspector's own dispatch, which must be over before its session is freed.
      await nextTurn();
      session.disconnect();
    }
  }

  /** Calls a method of the DevTools protocol on the thread. */
  async call<T>(method: string, params?: object): Promise<T> {
    const { result, error } = await this.#send(method, params);
    if (error) throw new Error(`Thread ${this.#threadId} refused ${method}: ${error.message}`);
    return result as T;
  }

  /** The value of a JavaScript expression, as JSON. A busy thread works it out on top of its stack, and goes on. */
  async evaluate<T>(source: string): Promise<T> {
    const expression = `JSON.stringify(${source})\n//# sourceURL=${EVALUATION_URL}`;
    const reply = await this.#send('Runtime.evaluate', { expression, silent: true });
    const evaluation = reply.result as Runtime.EvaluateReturnType | undefined;
    if (evaluation && !evaluation.exceptionDetails) return JSON.parse(evaluation.result.value);
    const thrown = evaluation?.exceptionDetails?.exception?.description?.split('\n')[0];
    // An order to terminate can hit our expression instead of the code below it. Pools repeat the order for that reason.
    if (reply.error?.message === 'Execution was terminated' || (evaluation && !thrown)) throw this.#endedError();
    throw new Error(`Thread ${this.#threadId} could not be read: ${thrown ?? reply.error?.message}`);
  }

  /** Waits, or throws as soon as the thread ends. */
  async wait(ms: number): Promise<void> {
    await this.#race(new Promise(() => {}), ms);
  }

  async #send(method: string, params?: object): Promise<Reply> {
    const id = ++this.#lastId;
    const reply = new Promise<Reply>((resolve) => this.#waiting.set(id, resolve));
    const message = JSON.stringify({ id, method, params });
    this.#session.post('NodeWorker.sendMessageToWorker', { sessionId: this.#sessionId, message });
    const answer = await this.#race(reply, ANSWER_WITHIN_MS);
    if (answer) return answer;
    throw new Error(
      `Thread ${this.#threadId} did not answer within ${ANSWER_WITHIN_MS / 1000} s. It is probably in native code, ` +
        'such as synchronous I/O, crypto or an addon. Try again when that call has returned.',
    );
  }

  #endedError(): Error {
    return new Error(`Thread ${this.#threadId} ended before it could answer.`);
  }

  async #race<T>(promise: Promise<T>, ms: number): Promise<T | undefined> {
    let timer: NodeJS.Timeout | undefined;
    const timeout = new Promise<undefined>((resolve) => {
      timer = setTimeout(() => resolve(undefined), ms);
    });
    try {
      return await Promise.race([promise, this.#ended, timeout]);
    } finally {
      clearTimeout(timer);
    }
  }

  async #attach(): Promise<void> {
    const session = this.#session;
    const attached = new Promise<true>((resolve) => {
      session.on('NodeWorker.attachedToWorker', ({ params }) => {
        // `workerId` only counts attachments. The title is the one place that has the `threadId`.
        if (!params.workerInfo.title.startsWith(`[worker ${this.#threadId}]`)) return;
        this.#sessionId = params.sessionId;
        resolve(true);
      });
    });
    session.on('NodeWorker.detachedFromWorker', ({ params }) => {
      if (params.sessionId === this.#sessionId) this.#onEnded();
    });
    session.on('NodeWorker.receivedMessageFromWorker', (event) => this.#receive(event));
    session.post('NodeWorker.enable', { waitForDebuggerOnStart: false });
    if (await this.#race(attached, ANSWER_WITHIN_MS)) return;
    throw new Error(`This process has no running thread ${this.#threadId}. It may have ended.`);
  }

  #receive({ params }: InspectorNotification<NodeWorker.ReceivedMessageFromWorkerEventDataType>): void {
    if (params.sessionId !== this.#sessionId) return;
    const reply: Reply = JSON.parse(params.message);
    if (reply.id !== undefined) this.#waiting.get(reply.id)?.(reply);
  }
}
