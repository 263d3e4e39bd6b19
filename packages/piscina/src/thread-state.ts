import { acrossCopies } from '@forkline/core/common';

/** What a worker file may ask about its thread. */
export interface ThreadState {
  readonly isWorkerThread: boolean;
  readonly workerData: unknown;
}

const state = acrossCopies<ThreadState>('piscinaThread', () => ({ isWorkerThread: false, workerData: undefined }));

export function threadState(): ThreadState {
  return state;
}

export function setThreadState(next: ThreadState): void {
  Object.assign(state, next);
}
