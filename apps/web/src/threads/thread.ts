/** A thread of a process. */
export interface Thread {
  threadId: number;
  process?: string;
}

export const MAIN_THREAD = 0;

/** The API adds this to the pid of a pool's child, to keep it apart from the ids of threads. */
const CHILD_OFFSET = 1e9;

export const isChild = (threadId: number): boolean => threadId > CHILD_OFFSET;

/** Node's `threadId`, or the pid of a child. */
export const shownId = (threadId: number): number => (isChild(threadId) ? threadId - CHILD_OFFSET : threadId);

/** `Thread 3`, or `Process 4121`. */
export const threadTitle = (threadId: number): string =>
  `${isChild(threadId) ? 'Process' : 'Thread'} ${shownId(threadId)}`;
