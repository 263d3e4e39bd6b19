import type { StallView } from './inspection.js';

/** What stays the same for as long as a process is monitored. */
export interface ProcessInfo {
  /** Unique among all processes, and different after a restart. */
  bootId: string;
  hostname: string;
  pid: number;
  /** The release of Forkline. */
  version: string;
  /** The application's own version, if it has said. */
  release: string | null;
  nodeVersion: string;
  cores: number;
  startedAt: number;
  /** Whether its monitor allows controls. */
  controls: boolean;
  /** Whether its records may hold the arguments and results of the application's tasks. */
  keepValues: boolean;
}

export interface ProcessView {
  /** The longest that the main thread kept a timer waiting in about the last second. */
  eventLoopDelayMs: number;
  /** Cores in use, by all threads. */
  cpuCores: number;
  rssBytes: number;
  heapUsedBytes: number;
}

/** A task, or with no `taskId` the code outside tasks on that thread. The main thread is 0. */
export interface LockParty {
  threadId: number;
  taskId: string | null;
}

export interface LockWait extends LockParty {
  /** In words, such as `Mutex "accounts"`. */
  lock: string;
  mode: 'read' | 'write' | 'permits';
  sinceAt: number;
  /** When its thread last saw that it still waits. */
  seenAt: number;
  isTimed: boolean;
  /** Whether it is a blocking wait, which holds up every task of its thread. */
  blocksThread: boolean;
  holders: LockParty[];
}

/** The main thread, and what a process has as a whole. */
export interface MainSnapshot {
  vitals: ProcessView;
  heapLimitBytes: number | null;
  /** Whether it has workers of `node:cluster`. */
  isPrimary: boolean;
  /** The container's limit in cores, and the length of all the periods in which it was held back for going over that. */
  cpuQuota: number | null;
  throttledMs: number | null;
  /** Where its event loop has stood still in the last hour, the latest place first. */
  stalls: StallView[];
  /** The waits for locks, on any thread, that have lasted a quarter of a second. */
  lockWaits: LockWait[];
}
