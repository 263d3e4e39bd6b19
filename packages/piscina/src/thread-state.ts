const KEY = Symbol.for('forkline.piscinaThread');

/** What a worker file may ask about its thread. */
export interface ThreadState {
  readonly isWorkerThread: boolean;
  readonly workerData: unknown;
}

/** The entry and the thread's file are bundled apart, so they meet on the global object. */
const holder = globalThis as { [KEY]?: ThreadState };

export function threadState(): ThreadState {
  return holder[KEY] ?? { isWorkerThread: false, workerData: undefined };
}

export function setThreadState(state: ThreadState): void {
  holder[KEY] = state;
}
