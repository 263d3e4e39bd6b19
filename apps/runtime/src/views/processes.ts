import type { ProcessInfo, ProcessView } from '@forkline/facts';

export interface InProcess {
  /** The name of its process, where the monitor shows several. Ids of tasks, threads and runs repeat between them. */
  process?: string;
}

/** `blocked`: it is there, but does not answer. `gone`: it has ended, or cannot be reached. */
export type ProcessState = 'live' | 'blocked' | 'gone';

export interface ProcessRow extends ProcessInfo {
  /** `hostname:pid`. Procedures take it as `process`. */
  name: string;
  state: ProcessState;
  /** Whether it is gone because it closed its monitor or exited with 0, as far as that is known. */
  hasExited: boolean;
  /** The time of its latest figures. Those of a process that is not live are as old as this. */
  lastSeenAt: number;
  /** Whether it has workers of `node:cluster`. */
  isPrimary: boolean;
  vitals: ProcessView;
  /** The names of its executors. */
  executors: string[];
}

export interface RecordingView {
  /** The first and the last moment on record. Procedures take any between them as `at`. */
  from: number;
  to: number;
  /** What could not be read, in sentences. */
  problems: string[];
}
