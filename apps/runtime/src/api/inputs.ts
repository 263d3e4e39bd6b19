import * as z from 'zod';
import { LIMITS } from '../limits.js';

const HOUR_MS = 3_600_000;
export const WEEK_MS = 7 * 24 * HOUR_MS;
const YEAR_MS = 366 * 24 * HOUR_MS;

const text = z.string().trim().max(500);
const name = z.string().min(1).max(500);
const duration = z.number().min(0);
const metric = z.enum(['run', 'wait']).default('run');
const windowMs = z.number().min(1_000).max(WEEK_MS);
const threads = z.int().max(LIMITS.threads);
const params = z.record(z.string(), z.unknown()).optional();
const period = z.number().min(LIMITS.shortestPeriodMs).max(YEAR_MS);
const delay = duration.max(YEAR_MS);

export const signIn = z.strictObject({ token: z.string().trim().max(4_096) });

/** One process, by its name. Without it a query covers all, and a control finds the ones that it fits. */
const target = z.strictObject({ process: name.optional() });
/** `at` is a moment on record, or the `at` of a live frame. Default: the end, or the present. */
const selection = target.extend({ at: z.number().optional() });
/** For procedures that need no input, and have always ignored what they were given. */
export const anySelection = z.preprocess(
  (input) => (typeof input === 'object' && input) || {},
  selection.strip(),
) as z.ZodType<Selection, Selection | undefined>;
export const anyTarget = anySelection as z.ZodType<Target, Target | undefined>;

export const byId = target.extend({ id: name });
export const byExecutor = target.extend({ executor: name });
export const taskById = selection.extend({ id: name });
export const oneExecutor = selection.extend({ executor: name });
export const anyExecutor = selection.extend({ executor: name.optional() }).prefault({});
export const byThread = target.extend({ threadId: z.int().min(0) });
export const profile = byThread.extend({ durationMs: z.number().min(50).max(LIMITS.profileMs).default(2_000) });
export const cancelTask = byId.extend({ interrupt: z.boolean().default(true) });

export const pull = z.object({
  /** By `bootId`, how far the caller has the history of each process. */
  after: z.record(z.string(), z.number()).default({}),
  withHistory: z.boolean().default(true),
  /** The processes that the caller has already been told are gone. */
  gone: z.array(z.string()).default([]),
});

export const moment = z.object({ at: z.number() });

export const resize = byExecutor.extend({
  /** Sets both the core and the maximum. */
  threads: z.int().min(1).optional(),
  coreThreads: z.int().min(0).optional(),
  maxThreads: z.int().min(1).optional(),
  keepAliveMs: duration.optional(),
  /** `null` for no bound. */
  queueCapacity: z.int().min(0).nullable().optional(),
});

export const series = oneExecutor.extend({
  windowMs: windowMs.default(300_000),
  /** Only the steps that end after this time, for a reader that has the earlier ones. */
  after: z.number().optional(),
});

export const latency = selection
  .extend({
    executor: name.optional(),
    /** One task name. Its counts run from the executor's creation, whatever `windowMs` is. */
    name: name.optional(),
    metric,
    windowMs: windowMs.default(300_000),
  })
  .prefault({});

const lookingBack = selection.extend({ windowMs: z.number().min(1_000).max(WEEK_MS).default(WEEK_MS) });
export const starts = lookingBack.prefault({});
export const incidents = lookingBack.extend({ limit: z.int().min(1).max(10_000).default(1_000) }).prefault({});

const range = z
  .strictObject({ from: z.number(), to: z.number() })
  .refine(({ from, to }) => from < to, { path: ['to'], error: 'It must be later than from' });
const side = z.union([z.strictObject({ release: name }), range], { error: 'Expected { release } or { from, to }' });
export const compare = selection.extend({ baseline: side, candidate: side });

export const heapHistory = selection.extend({ threadId: z.int().min(0), windowMs: windowMs.default(300_000) });

/** `threads` is a size to predict, beside those near the present one. */
export const whatIf = oneExecutor.extend({ threads: threads.min(1).optional() });

export const timeline = oneExecutor.extend({
  windowMs: z.number().positive().max(HOUR_MS).default(10_000),
  /** The end of the window. Default: now. */
  to: z.number().optional(),
  limit: z.int().min(1).max(LIMITS.timelineBars).default(1_000),
});

export const taskQuery = selection
  .extend({
    executor: name.optional(),
    state: z.enum(['scheduled', 'queued', 'running', 'succeeded', 'failed', 'cancelled']).optional(),
    name: name.optional(),
    /** A whole id, or part of a name, a key, a trace id, an attribute or an error with its causes, or `attribute=value`. */
    search: text.optional(),
    runId: name.optional(),
    key: name.optional(),
    /** Which duration `minMs`, `maxMs` and the order `slowest` mean. */
    metric,
    minMs: duration.optional(),
    maxMs: duration.optional(),
    /** Bounds on when the task ended; now, for one that has not. With `from`, the recording is searched too. */
    from: z.number().optional(),
    to: z.number().optional(),
    sort: z.enum(['newest', 'slowest']).default('newest'),
    limit: z.int().min(1).max(LIMITS.taskRows).default(200),
  })
  .prefault({});

export const submit = byExecutor
  .extend({
    workload: name,
    count: z.int().min(1).max(LIMITS.steadyTasks),
    params,
    /** Spreads the tasks out. Without it they are one burst. */
    ratePerSecond: z.number().min(0.01).max(LIMITS.ratePerSecond).optional(),
    timeoutMs: z.number().positive().optional(),
    priority: z.number().optional(),
  })
  .refine((input) => input.ratePerSecond !== undefined || input.count <= LIMITS.burstTasks, {
    path: ['count'],
    error: `a burst is at most ${LIMITS.burstTasks} tasks. Give ratePerSecond to run more`,
  });

export const startScenario = target.extend({ scenario: name });

export const timing = z.discriminatedUnion('kind', [
  z.strictObject({ kind: z.literal('once'), delayMs: delay }),
  z.strictObject({ kind: z.literal(['fixed-rate', 'fixed-delay']), periodMs: period, delayMs: delay.default(0) }),
  z.strictObject({ kind: z.literal('cron'), cron: text.min(1), timeZone: text.min(1).optional() }),
]);

export const createSchedule = byExecutor.extend({ workload: name, params, timing });

export type Target = z.output<typeof target>;
export type Selection = z.output<typeof selection>;
export type ById = z.output<typeof byId>;
export type ByExecutor = z.output<typeof byExecutor>;
export type TaskById = z.output<typeof taskById>;
export type OneExecutor = z.output<typeof oneExecutor>;
export type AnyExecutor = z.output<typeof anyExecutor>;
export type ByThread = z.output<typeof byThread>;
export type Profile = z.output<typeof profile>;
export type CancelTask = z.output<typeof cancelTask>;
export type StartScenario = z.output<typeof startScenario>;
export type Pull = z.output<typeof pull>;
export type Resize = z.output<typeof resize>;
export type SeriesQuery = z.output<typeof series>;
export type LatencyQuery = z.output<typeof latency>;
export type TimelineQuery = z.output<typeof timeline>;
export type WindowQuery = z.output<typeof starts>;
export type IncidentQuery = z.output<typeof incidents>;
export type Side = z.output<typeof side>;
export type CompareQuery = z.output<typeof compare>;
export type HeapQuery = z.output<typeof heapHistory>;
export type WhatIfQuery = z.output<typeof whatIf>;
export type TaskQuery = z.output<typeof taskQuery>;
export type Submit = z.output<typeof submit>;
export type Timing = z.output<typeof timing>;
export type CreateSchedule = z.output<typeof createSchedule>;
