/** What stays the same for as long as a process is monitored. */
export interface ProcessInfo {
  /** Unique among all processes, and different after a restart. */
  bootId: string;
  hostname: string;
  pid: number;
  /** The release of Forkline. */
  version: string;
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

/** The main thread, and what a process has as a whole. */
export interface MainSnapshot {
  vitals: ProcessView;
  heapLimitBytes: number | null;
  /** The container's limit in cores, and how long it has been held back for going over that, since its start. */
  cpuQuota: number | null;
  throttledMs: number | null;
  /** The latest stretch in which the event loop stood still for long enough to warn of. `at` is its end. */
  lastBlock: { at: number; ms: number } | null;
}
