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
  | 'no-workers'
  | 'process-blocked'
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
  sinceAt: number;
  /** Where the evidence is. */
  executor: string | null;
  taskId: string | null;
  /** Only a thread that is still alive. */
  threadId: number | null;
  scheduleId: string | null;
}
