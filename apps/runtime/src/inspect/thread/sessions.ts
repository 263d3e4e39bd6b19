import { Session } from 'node:inspector';
import { setTimeout as delay } from 'node:timers/promises';
import { type Call, post, type Reply, type SharedState } from '../protocol.js';

const ABSENT: Reply = { isAbsent: true };
/** How long closing waits for replies. A thread in native code gives none. */
const LAST_REPLIES_MS = 200;

interface Attachment {
  readonly threadId: number;
  readonly sessionId: string;
  readonly waiting: Map<number, (reply: Reply) => void>;
}

/** Node delivers the inspector's messages as interrupts, in the middle of other code. This waits for that code to end. */
function afterwards<T>(handle: (message: T) => void): (message: T) => void {
  return (message) => void Promise.resolve(message).then(handle);
}

/**
 * Reaches any thread of the process through the main thread's inspector. Two rules keep that safe:
 *
 * - The sessions are opened from this thread. Asked from the main thread itself, `NodeWorker.enable` runs JavaScript
 *   while it walks the list of workers, and a worker that exits just then frees the entry under it. Asked from here, it
 *   runs in the queue that also reports exits, so one cannot interrupt the other.
 * - One session serves all workers, and never detaches from one. Attaching and detaching both send a message to every
 *   worker, the application's too, and Node aborts if a message meets a thread in the instant that it is freed.
 */
export class Sessions {
  readonly #shared: SharedState;
  readonly #onEnded: (threadId: number) => void;
  readonly #open = new Set<Session>();
  readonly #byThreadId = new Map<number, Attachment>();
  readonly #bySessionId = new Map<string, Attachment>();
  readonly #workerReplies = new Set<Promise<Reply>>();
  #isClosing = false;
  #workers: Promise<Session | undefined> | undefined;
  #lastId = 0;

  constructor(shared: SharedState, onEnded: (threadId: number) => void) {
    this.#shared = shared;
    this.#onEnded = onEnded;
  }

  send(call: Call): Promise<Reply> {
    return call.threadId === 0 ? this.#sendToMain(call) : this.#sendToWorker(call);
  }

  /** Lets workers finish their calls first, because an exit goes on to terminate them. */
  async close(): Promise<void> {
    this.#isClosing = true;
    await Promise.race([Promise.all(this.#workerReplies), delay(LAST_REPLIES_MS)]);
    for (const session of this.#open) this.#disconnect(session);
  }

  async #sendToMain({ method, params }: Call): Promise<Reply> {
    const session = this.#connect();
    if (!session) return ABSENT;
    const reply = await post(session, method, params);
    this.#disconnect(session);
    return reply;
  }

  async #sendToWorker({ threadId, method, params }: Call): Promise<Reply> {
    this.#workers ??= this.#attachToWorkers();
    const session = await this.#workers;
    const worker = this.#byThreadId.get(threadId);
    if (!session || this.#isClosing || !worker) return ABSENT;
    const id = ++this.#lastId;
    const message = JSON.stringify({ id, method, params });
    session.post('NodeWorker.sendMessageToWorker', { sessionId: worker.sessionId, message });
    const reply = new Promise<Reply>((resolve) => worker.waiting.set(id, resolve));
    this.#workerReplies.add(reply);
    return reply.finally(() => this.#workerReplies.delete(reply));
  }

  async #attachToWorkers(): Promise<Session | undefined> {
    const session = this.#connect();
    if (!session) return undefined;
    session.on(
      'NodeWorker.attachedToWorker',
      afterwards(({ params: { sessionId, workerInfo } }) => {
        // `workerId` only counts attachments. The title is the one place that has the `threadId`.
        const threadId = Number(/^\[worker (\d+)\]/.exec(workerInfo.title)?.[1]);
        const worker = { threadId, sessionId, waiting: new Map() };
        this.#byThreadId.set(threadId, worker);
        this.#bySessionId.set(sessionId, worker);
      }),
    );
    session.on(
      'NodeWorker.receivedMessageFromWorker',
      afterwards(({ params: { sessionId, message } }) => {
        const { id, ...reply } = JSON.parse(message);
        const waiting = this.#bySessionId.get(sessionId)?.waiting;
        waiting?.get(id)?.(reply);
        waiting?.delete(id);
      }),
    );
    session.on(
      'NodeWorker.detachedFromWorker',
      afterwards(({ params: { sessionId } }) => {
        const worker = this.#bySessionId.get(sessionId);
        if (!worker) return;
        this.#bySessionId.delete(sessionId);
        this.#byThreadId.delete(worker.threadId);
        this.#onEnded(worker.threadId);
        for (const resolve of worker.waiting.values()) resolve(ABSENT);
      }),
    );
    await post(session, 'NodeWorker.enable', { waitForDebuggerOnStart: false });
    return session;
  }

  #connect(): Session | undefined {
    if (!this.#shared.openSession()) return undefined;
    const session = new Session();
    session.connectToMainThread();
    this.#open.add(session);
    return session;
  }

  #disconnect(session: Session): void {
    if (!this.#open.delete(session)) return;
    // A reply can resume us from within the inspector's own dispatch, which must be over before its session is freed.
    setImmediate(() => {
      session.disconnect();
      this.#shared.closeSession();
    });
  }
}
