import type { StackFrameView } from './inspection.js';

export type HealthRuleName =
  | 'saturated'
  | 'queue-growing'
  | 'rejections'
  | 'rising-failures'
  | 'stuck-task'
  | 'busy-thread'
  | 'ignored-interrupt'
  | 'crash-loop'
  | 'late-schedule'
  | 'schedule-failed'
  | 'near-heap-limit'
  | 'main-thread-blocked'
  | 'deadlock'
  | 'hot-key'
  | 'hot-affinity'
  | 'waiting-tasks'
  | 'short-behind-long'
  | 'pool-not-growing'
  | 'copy-cost'
  | 'slower-task'
  | 'too-many-threads'
  | 'heap-growth'
  | 'near-memory-limit'
  | 'main-thread-busy'
  | 'gc-pressure'
  | 'thread-pool-full'
  | 'pile-up'
  | 'thread-starts'
  | 'large-inputs'
  | 'forks-not-stolen'
  | 'disconnected'
  | 'no-workers'
  | 'process-blocked'
  | 'clock-skew'
  | 'monitor-unreachable';

export interface HealthWarning {
  /** The same for as long as the warning lasts. */
  id: string;
  rule: HealthRuleName;
  severity: 'warning' | 'critical';
  title: string;
  /** A sentence with the evidence. */
  message: string;
  remedy: string;
  /** The crashes, failures or rejections that it counts, which fall as they age. 0 if it counts none. */
  count: number;
  sinceAt: number;
  /** Where the evidence is. */
  executor: string | null;
  taskId: string | null;
  /** Only a thread that is still alive. */
  threadId: number | null;
  scheduleId: string | null;
  /** The culprit, where it is a kind of task or a key. */
  taskName: string | null;
  key: string | null;
  /** The code that is to blame, innermost first. Empty if that is not known. */
  frames: StackFrameView[];
  /** Whether the evidence only makes it likely. */
  guess: boolean;
  /** The rules whose warnings are left out, because this one is their cause. */
  explains: HealthRuleName[];
  /** Its section of the manual, such as `troubleshooting.md#deadlock`. */
  docs: string;
}

export function docsOf(rule: HealthRuleName): string {
  return `troubleshooting.md#${rule}`;
}
