/** A child's `threadId` is its pid plus this. A bare pid may be the id of one of Node's threads, as in a container. */
const CHILD_OFFSET = 1e9;

export function childThreadId(pid: number): number {
  return CHILD_OFFSET + pid;
}

export function isChild(threadId: number): boolean {
  return threadId > CHILD_OFFSET;
}

/** The number that people know it by: Node's `threadId`, or the pid of a child. */
export function shownId(threadId: number): number {
  return isChild(threadId) ? threadId - CHILD_OFFSET : threadId;
}

export function threadNoun(threadId: number): 'thread' | 'process' {
  return isChild(threadId) ? 'process' : 'thread';
}

/** `thread 3`, or `process 4121`. */
export function threadName(threadId: number): string {
  return `${threadNoun(threadId)} ${shownId(threadId)}`;
}

/** As {@link threadName}, for the start of a sentence. */
export function threadTitle(threadId: number): string {
  return threadName(threadId).replace(/^./, (first) => first.toUpperCase());
}
