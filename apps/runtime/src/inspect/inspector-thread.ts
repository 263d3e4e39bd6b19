import { threadId as hostThreadId, Worker } from 'node:worker_threads';
import { packageFile } from '@forkline/core/support';
import type { HangNoteSettings } from '../recording/hang-notes.js';
import { beforeProcessEnds } from './process-end.js';
import {
  type Call,
  type FromInspector,
  type InspectorData,
  type Reply,
  SharedState,
  type ToInspector,
  type WatchdogNews,
} from './protocol.js';

/** How long an exit waits for a session to close. Node prints "Waiting for the debugger" if one is left open. */
const EXIT_PATIENCE_MS = 500;

/** On the `Worker` of an inspector thread, which is no thread of the application. */
export const INSPECTOR_MARK = Symbol.for('forkline.inspectorThread');

/** Those that are alive. */
export const inspectorThreads = new Set<Worker>();

export function checkInspector(): void {
  if (!process.features.inspector) throw new Error('This build of Node.js has no inspector to look into threads.');
  if (process.permission) {
    throw new Error("Threads cannot be inspected under Node's permission model, which keeps the inspector from them.");
  }
}

/** The monitor's handle on the inspector thread, which starts when it is first needed and never keeps the process alive. */
export class InspectorThread {
  readonly shared = new SharedState();
  readonly #waiting = new Map<number, (reply: Reply) => void>();
  readonly #endListeners = new Set<(threadId: number) => void>();
  #onNews: ((news: WatchdogNews) => void) | undefined;
  #worker: Worker | undefined;
  #exited: Promise<void> | undefined;
  /** Why it takes no more calls. */
  #refusal: string | undefined;
  #lastId = 0;

  /** Makes the call after `delayMs`. It stays unanswered for as long as its thread is in native code. */
  send(call: Call, delayMs = 0): Promise<Reply> {
    const id = ++this.#lastId;
    this.#post({ type: 'call', id, call, delayMs });
    return new Promise((resolve) => this.#waiting.set(id, resolve));
  }

  /** Starts the watchdog, which goes by `shared.beatAt`. */
  watch(blockedMs: number, onNews: (news: WatchdogNews) => void): void {
    this.#onNews = onNews;
    this.#post({ type: 'watch', blockedMs });
  }

  /** Has the thread note on disk when `shared.beatAt` stands still. */
  noteHangs(settings: HangNoteSettings): void {
    this.#post({ type: 'note-hangs', settings });
  }

  /** Tells of each thread that ends, until the returned function is called. */
  onThreadEnded(listener: (threadId: number) => void): () => void {
    this.#endListeners.add(listener);
    return () => this.#endListeners.delete(listener);
  }

  async close(): Promise<void> {
    this.#refusal ??= 'The monitor is closed.';
    this.#worker?.ref();
    this.#closeSessions();
    await this.#exited;
  }

  #post(message: ToInspector): void {
    if (this.#refusal) throw new Error(this.#refusal);
    this.#worker ??= this.#start();
    this.#worker.postMessage(message);
  }

  #start(): Worker {
    checkInspector();
    const workerData: InspectorData = { hostThreadId, buffer: this.shared.buffer };
    // Without the process's flags and variables, so that it loads nothing that the application preloads.
    const options = { name: 'forkline-inspector', workerData, execArgv: [], env: {} };
    const worker = new Worker(packageFile('inspector.cjs'), options);
    Reflect.set(worker, INSPECTOR_MARK, true);
    inspectorThreads.add(worker);
    const stopListening = beforeProcessEnds(() => {
      this.#closeSessions();
      this.shared.awaitSessions(EXIT_PATIENCE_MS);
    });
    worker.on('message', (message: FromInspector) => this.#receive(message));
    worker.on('error', (error: Error) => {
      this.#refusal = `The monitor's inspector thread failed: ${error.message}`;
    });
    this.#exited = new Promise((resolve) => {
      worker.once('exit', () => {
        inspectorThreads.delete(worker);
        stopListening();
        this.#refusal ??= "The monitor's inspector thread has ended.";
        for (const answer of this.#waiting.values()) answer({ error: { message: this.#refusal } });
        this.#waiting.clear();
        resolve();
      });
    });
    worker.unref();
    return worker;
  }

  #closeSessions(): void {
    this.shared.refuseSessions();
    this.#worker?.postMessage({ type: 'close' } satisfies ToInspector);
  }

  #receive(message: FromInspector): void {
    if (message.type === 'reply') {
      this.#waiting.get(message.id)?.(message.reply);
      this.#waiting.delete(message.id);
    } else if (message.type === 'ended') {
      for (const listener of this.#endListeners) listener(message.threadId);
    } else if (message.type === 'closed') {
      // Only now has this thread's inspector sent its last message to that one.
      void this.#worker?.terminate();
    } else {
      this.#onNews?.(message);
    }
  }
}
