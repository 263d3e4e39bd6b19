// What a process uses. Only its own health rules read this, so it is in no recording, and needs no defaults.
import type { ThreadSnapshot } from './executors.js';
import type { StackFrameView } from './inspection.js';

export type ThreadHeap = Pick<
  ThreadSnapshot,
  'threadId' | 'heapUsedBytes' | 'heapLimitBytes' | 'heapOldBytes' | 'externalBytes'
>;

/** What the main thread has open. Sockets, child processes and timers count only if they keep the process alive. */
export interface OpenThings {
  /** Of the whole process. `null` where the system does not list them. */
  descriptors: number | null;
  /** Connections that other processes have made to its servers, and still use. */
  clients: number;
  /** The TCP connections that it has made, and those that a client has left. */
  sockets: number;
  /** The far ends of those that it has made to itself. */
  ownClients: number;
  processes: number;
  timers: number;
  /** Calls of `dns.lookup` that are under way. */
  lookups: number;
}

export interface Resources {
  at: number;
  /** Sums since the monitor began. The main thread is busy whenever its event loop is not idle. */
  main: { busyMs: number; coreWaitMs: number | null; gcMs: number; fullCollections: number };
  /** The main thread's heap. */
  threads: ThreadHeap[];
  open: OpenThings;
  descriptorLimit: number | null;
  /** The container's. */
  memoryLimitBytes: number | null;
  /** Node's own. `waitMs` is how long an empty call to it lately took, while the event loop had nothing else to do. */
  threadPool: { size: number; waitMs: number };
  /** The `Worker`s that the main thread has made since the monitor began. The times are sums over those that ended. */
  workers: { alive: number; ended: number; startMs: number; lifeMs: number };
}

export type PileKind = 'executors' | 'threads' | 'processes' | 'sockets' | 'descriptors' | 'timers';

/** A kind of thing that is made and left open, or else all new threads, or the calls that hold Node's thread pool. */
export type TraceKind = PileKind | 'starts' | 'pool-calls' | 'lookups';

/** The code on the main thread that accounts for most of what was traced. */
export interface Origin {
  frames: StackFrameView[];
  /** Its part of all that was left open, or of the thread pool's time. 0 if no call ended, so that none was timed. */
  share: number;
  /** One of them in words, such as a file's path. */
  example: string | null;
  /** For timers that do not repeat, their delay. */
  endsAfterMs: number | null;
}
