import type { Limits } from '../limits.js';
import type { ExecutorView } from './executors.js';
import type { RunView } from './workloads.js';

export type HealthRuleName =
  | 'saturated'
  | 'queue-growing'
  | 'rejections'
  | 'rising-failures'
  | 'stuck-task'
  | 'ignored-interrupt'
  | 'crash-loop'
  | 'late-schedule'
  | 'schedule-failed'
  | 'near-heap-limit'
  | 'main-thread-blocked'
  | 'disconnected'
  | 'no-workers';

export interface HealthWarning {
  /** The same for as long as the warning lasts. */
  id: string;
  rule: HealthRuleName;
  severity: 'warning' | 'critical';
  title: string;
  /** A sentence with the evidence. */
  message: string;
  remedy: string;
  sinceAt: number;
  /** Where the evidence is. */
  executor: string | null;
  taskId: string | null;
  /** Only a thread that is still alive. */
  threadId: number | null;
  scheduleId: string | null;
}

export interface HealthView {
  /** `degraded` with any warning, `unhealthy` with a critical one. */
  status: 'healthy' | 'degraded' | 'unhealthy';
  /** Critical ones first. */
  warnings: HealthWarning[];
}

export interface ProcessView {
  /** The longest that the main thread kept a timer waiting in about the last second. */
  eventLoopDelayMs: number;
  /** Cores in use, by all threads. */
  cpuCores: number;
  rssBytes: number;
  heapUsedBytes: number;
}

/** The whole live state. No frame depends on an earlier one. */
export interface Frame {
  /** Changes when the process restarts. */
  bootId: string;
  at: number;
  /** When the next frame is due: 250, or more when frames are so large that they must be spaced out. */
  intervalMs: number;
  health: HealthView;
  process: ProcessView;
  executors: ExecutorView[];
  /** Runs that are under way or ended in the last few seconds, newest first. `workloads.runs` has the older ones. */
  runs: RunView[];
  /** Whether the demo load is running. */
  demo: boolean;
}

export type SessionView =
  | { signedIn: false }
  | {
      signedIn: true;
      /** Whether there is a token, and so something to sign out of. */
      guarded: boolean;
      /** False when the monitor is read-only. */
      controls: boolean;
      bootId: string;
      version: string;
      nodeVersion: string;
      hostname: string;
      pid: number;
      cores: number;
      startedAt: number;
      limits: Limits;
    };
