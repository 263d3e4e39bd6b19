import * as z from 'zod';
import { MOST_EVENTS } from '../executor-history.js';

/** When the health rules speak up. */
export interface HealthThresholds {
  /** How long saturation or queue growth must last. Default 5,000. */
  sustainMs: number;
  /** How long an event, such as a rejection or a crash, goes on counting. Default 30,000. */
  memoryMs: number;
  /** The busy share at which a pool with a backlog is saturated. Default 0.95. */
  saturation: number;
  /** The fewest tasks by which a queue must grow. Default 10. */
  queueGrowth: number;
  /** The fewest rejections. Default 1. */
  rejections: number;
  /** The fewest failures. Default 5. */
  failures: number;
  /** The share of finished tasks that must have failed. Default 0.1. */
  failureShare: number;
  /** How long a task may run without ending or reporting. Default 10,000. */
  stuckTaskMs: number;
  /** The number of crashed threads that makes a crash loop. Default 3. */
  crashes: number;
  /** How long after its due time a scheduled run may start. Default 1,000. */
  lateScheduleMs: number;
  /** The share of its heap limit that a thread may use. Default 0.7, because V8 often gives up at about 0.8. */
  heapShare: number;
  /** How long the main thread's event loop may stand still. Default 500. */
  blockedMs: number;
  /** The share of the time for which a main thread that is never idle must have had a core. Default 0.5. */
  busyShare: number;
  /** The share of a thread's busy time that garbage collection may take. Default 0.3. */
  gcShare: number;
}

const span = z.number().min(250).max(3_600_000);
const duration = z.number().positive();
const share = z.number().positive().max(1);
const count = z.int().min(1);

export const thresholdsSchema = z
  .strictObject({
    sustainMs: span.min(500).default(5_000),
    memoryMs: span.default(30_000),
    saturation: share.default(0.95),
    queueGrowth: count.default(10),
    rejections: count.default(1),
    failures: count.default(5),
    failureShare: share.default(0.1),
    stuckTaskMs: duration.default(10_000),
    crashes: count.max(MOST_EVENTS).default(3),
    lateScheduleMs: duration.default(1_000),
    heapShare: share.default(0.7),
    blockedMs: duration.default(500),
    busyShare: share.default(0.5),
    gcShare: share.default(0.3),
  })
  .prefault({}) satisfies z.ZodType<HealthThresholds>;
