import type * as Facts from '@forkline/facts';
import type { Limits } from '../limits.js';
import type { ExecutorView } from './executors.js';
import type { InProcess, ProcessRow, ProcessState, RecordingView } from './processes.js';
import type { RunView } from './workloads.js';

export type { HealthRuleName, ProcessView } from '@forkline/facts';

export interface HealthWarning extends Facts.HealthWarning, InProcess {}

export interface HealthView {
  /** `degraded` with any warning, `unhealthy` with a critical one. */
  status: 'healthy' | 'degraded' | 'unhealthy';
  /** Critical ones first. */
  warnings: HealthWarning[];
  /** What the status does not cover, in sentences. Left out if that is nothing. */
  unseen?: string[];
}

/** An answer from a recording has room for `most` processes, and so lacks those that ended up to `untilAt`. */
export interface LeftOut {
  most: number;
  untilAt: number;
}

/** The whole live state. No frame depends on an earlier one. */
export interface Frame {
  /** Changes when the process restarts. The processes of one service share it. */
  bootId: string;
  at: number;
  /** When the next frame is due: 250, or more when frames are so large that they must be spaced out. */
  intervalMs: number;
  health: HealthView;
  /** Of several processes: the longest delay, and the sum of each other figure. */
  process: Facts.ProcessView;
  /** Every process that the monitor knows, whichever one was asked for. */
  processes: ProcessRow[];
  /** Set when the monitor shows a recording. `at` is then the moment in it that was asked for. */
  recording: RecordingView | null;
  /** The first moment on disk, if the monitor records or shows a recording. Queries take any later one as `at`. */
  recordedFrom: number | null;
  /** `null` while answers about this moment have every recorded process. */
  leftOut: LeftOut | null;
  executors: ExecutorView[];
  /** Runs that are under way or ended in the last few seconds, newest first. `workloads.runs` has the older ones. */
  runs: RunView[];
  /** Whether the demo load is running. */
  demo: boolean;
}

/** All that a frame was made from, as one process of a cluster hands it to another. */
export interface MomentView {
  members: { name: string; state: ProcessState; excerpt: unknown }[];
  several: boolean;
  warnings: readonly HealthWarning[];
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
