/** A child's `threadId` is its pid plus this. A bare pid may be the id of one of Node's threads, as in a container. */
const CHILD_OFFSET = 1e9;

export function childThreadId(pid: number): number {
  return CHILD_OFFSET + pid;
}

/** The number that people know it by: Node's `threadId`, or the pid of a child. */
export function shownId(threadId: number): number {
  return threadId > CHILD_OFFSET ? threadId - CHILD_OFFSET : threadId;
}

/** `thread 3`, or `process 4121`. */
export function threadName(threadId: number): string {
  return `${threadId > CHILD_OFFSET ? 'process' : 'thread'} ${shownId(threadId)}`;
}

/** As {@link threadName}, for the start of a sentence. */
export function threadTitle(threadId: number): string {
  return threadName(threadId).replace(/^./, (first) => first.toUpperCase());
}
