// What each fact is taken to be where a recording or another monitor leaves a field out or gives it the wrong type.
// In a list, the one item is the default of every item, and the list itself defaults to empty.
import type { Buckets } from './buckets.js';
import type { ExecutorSnapshot, ForkJoinView, RemoteView, TaskCosts, ThreadSnapshot } from './executors.js';
import type { ForeignView } from './foreign.js';
import type { CodePlace } from './inspection.js';
import type { RunView } from './runs.js';
import type { ExecutorSample, ProcessSnapshot } from './source.js';
import type { ErrorView, ScheduleView, TaskRecord } from './tasks.js';
import type { HealthWarning } from './warnings.js';

const nullables = new WeakSet<object>();

/** For a field that is `null` by default, and has the shape of `defaults` otherwise. */
export function orNull<T extends object>(defaults: T): T | null {
  const copy = { ...defaults };
  nullables.add(copy);
  return copy;
}

/**
 * Fills in `value`, in place, until it has the shape of `defaults`. Fields that `defaults` does not know are left.
 * `onFill` is called for each field that was missing.
 */
export function withDefaults<T>(value: unknown, defaults: T, onFill?: () => void): T {
  const isObject = typeof value === 'object' && value !== null;
  if (defaults === null) return (isObject ? null : (value ?? null)) as T;
  if (typeof defaults !== 'object') return typeof value === typeof defaults ? (value as T) : defaults;
  if (Array.isArray(defaults)) {
    return (Array.isArray(value) ? value.map((item) => withDefaults(item, defaults[0], onFill)) : []) as T;
  }
  if (!isObject && nullables.has(defaults)) return null as T;
  const fields = (isObject && !Array.isArray(value) ? value : {}) as T;
  for (const key in defaults) {
    if (fields[key] === undefined) onFill?.();
    fields[key] = withDefaults(fields[key], defaults[key], onFill);
  }
  return fields;
}

function all<Key extends string, Value>(value: Value, ...keys: Key[]): Record<Key, Value> {
  return Object.fromEntries(keys.map((key) => [key, value])) as Record<Key, Value>;
}

export const DEFAULT_BUCKETS: Buckets = { first: 0, counts: [0], sumMs: 0, maxMs: null };

const codePlace: CodePlace = {
  ...all('', 'functionName', 'url', 'shortUrl'),
  line: 0,
  library: false,
  sourceLine: null,
};
const place = orNull(codePlace);
const frames = [{ ...codePlace, column: 0 }];

const error = orNull<ErrorView>({
  name: '',
  message: '',
  code: null,
  stack: null,
  place,
  cause: null,
  properties: {},
  errors: [],
  moreErrors: 0,
}) as ErrorView;
error.cause = error;
error.errors = [{ ...error }];
error.errors[0].errors = error.errors;

const task: TaskRecord = {
  row: {
    ...all('', 'id', 'executor', 'name'),
    ...all(0, 'submittedAt', 'waitMs'),
    ...all(null, 'startedAt', 'endedAt', 'runMs', 'threadId', 'traceId', 'runId', 'key', 'waitingOn', 'errorSummary'),
    loadMs: null,
    state: 'queued',
  },
  extras: {
    ...all(0, 'priority', 'droppedSpans'),
    ...all(null, 'key', 'affinity', 'timeoutMs', 'settleMs', 'bytesIn', 'spanId', 'args', 'result'),
    history: [{ state: 'queued', at: 0 }],
    failedAttempts: [{ ...all(0, 'number', 'endedAt'), ...all(null, 'startedAt', 'threadId'), errorSummary: '' }],
    progress: orNull({ text: '', fraction: null }),
    error,
    spans: [
      {
        ...all('', 'spanId', 'parentSpanId', 'name'),
        ...all(0, 'startedAt', 'endedAt', 'threadId'),
        failed: false,
        attributes: {},
      },
    ],
    attributes: {},
    ...all(false, 'retryable', 'repeats', 'isChunk'),
  },
};

const schedule: ScheduleView = {
  ...all('', 'id', 'executor', 'name'),
  ...all(null, 'args', 'periodMs', 'cron', 'timeZone', 'nextRunAt', 'lastRunAt', 'lastOutcome', 'lastLagMs'),
  kind: 'once',
  state: 'scheduled',
  runs: 0,
  error,
};

const thread: ThreadSnapshot = {
  ...all(0, 'threadId', 'index', 'startedAt', 'busyMs', 'completed', 'runningCount'),
  ...all(null, 'heapUsedBytes', 'heapLimitBytes', 'heapOldBytes', 'externalBytes'),
  ...all(null, 'cpuMs', 'runQueueMs', 'loopIdleMs', 'gcMs'),
  state: 'idle',
  child: orNull(all(null, 'rssBytes', 'cpuMs')),
  running: [{ ...task, interruptedAt: null, reportedAt: null, holdsThread: false }],
};

const costs = orNull<TaskCosts>({
  ...all(0, 'tasks', 'runMs', 'mainCopyMs', 'threadCopyMs', 'bytesIn', 'bytesOut'),
  ...all(null, 'computeMs', 'coreWaitMs'),
});

const forkJoin: ForkJoinView = {
  parallelism: 0,
  threads: [{ ...all(0, 'threadId', 'index', 'forks', 'dequeDepth', 'parks'), stealsFrom: [0] }],
  pin: orNull({ exportName: '', reason: '', at: 0 }),
};

const remote: RemoteView = {
  ...all(null, 'waiting', 'delayed', 'active'),
  queue: '',
  connected: false,
  hosts: [
    {
      ...all('', 'id', 'hostname'),
      threadRestarts: null,
      ...all(0, 'pid', 'threads', 'activeThreads', 'succeeded', 'failed', 'lastSeenAt'),
      silent: false,
    },
  ],
};

const executor: ExecutorSnapshot = {
  ...all(0, 'id', 'at', 'threadsRecycled', 'interruptGraceMs', 'unsettled'),
  ...all(false, 'moreSchedules', 'sampling'),
  ...all(null, 'startFailure', 'sampledUntilAt', 'resizedAt'),
  name: '',
  state: 'running',
  stats: {
    ...all(null, 'poolSize', 'activeThreads', 'queued', 'threadRestarts'),
    ...all(0, 'largestPoolSize', 'submitted', 'scheduled', 'running'),
    ...all(0, 'succeeded', 'failed', 'cancelled', 'rejected', 'forks', 'steals'),
    name: '',
    kind: 'thread-pool',
  },
  sizing: {
    ...all(0, 'coreThreads', 'maxThreads', 'keepAliveMs'),
    tasksPerThread: 1,
    ...all(null, 'queueCapacity', 'growth', 'rejection', 'recycleAfterTasks', 'recycleHeapMb'),
  },
  starts: all(0, 'count', 'totalMs', 'expired'),
  can: all(false, 'pause', 'resize', 'schedule'),
  threads: [thread],
  taskNames: [
    { name: '', ...all(0, 'succeeded', 'failed', 'cancelled'), ...all(DEFAULT_BUCKETS, 'wait', 'run'), costs },
  ],
  jobs: [
    {
      ...all('', 'id', 'name'),
      ...all(0, 'done', 'total', 'chunks', 'startedAt'),
      ...all(null, 'endedAt', 'error'),
      state: 'running',
      unit: 'items',
    },
  ],
  ...all(orNull({ queued: 0, top: [{ key: '', queued: 0, oldestWaitMs: 0 }] }), 'keys', 'affinities'),
  waiting: [task],
  schedules: [schedule],
  scheduleLag: DEFAULT_BUCKETS,
  forkJoin: orNull(forkJoin),
  remote: orNull(remote),
  foreign: orNull<ForeignView>({
    ...all(false, 'seesTasks', 'isEarlier'),
    library: null,
    madeAt: place,
    restless: [all(0, 'threadId', 'ms')],
  }),
  outage: orNull(all('', 'message', 'remedy')),
};

export const DEFAULT_EXECUTOR_SAMPLE: ExecutorSample = {
  snapshot: executor,
  tasks: [{ ...task, standsFor: 1, wasAsked: false, sampledAt: 0 }],
  losses: [
    {
      ...all(0, 'at', 'threadId', 'sampledAt'),
      kind: 'crash',
      message: '',
      place,
      tasks: [{ id: '', name: '', spared: false }],
    },
  ],
  endedSchedules: [{ schedule, sampledAt: 0 }],
};

const run: RunView = {
  ...all('', 'id', 'executor', 'workload', 'title', 'params'),
  ...all(0, 'submitted', 'succeeded', 'failed', 'cancelled', 'rejected'),
  ...all(0, 'startedAt', 'elapsedMs', 'throughput', 'jobShare'),
  ...all(null, 'count', 'ratePerSecond', 'endedAt', 'threads', 'error'),
  ...all(orNull(all(0, 'count', 'mean', 'p50', 'p90', 'p99', 'max')), 'wait', 'run'),
  isOfJobs: false,
  origin: 'user',
  state: 'done',
};

const party = { threadId: 0, taskId: null };

export const DEFAULT_PROCESS: ProcessSnapshot = {
  at: 0,
  info: {
    ...all('', 'bootId', 'hostname', 'version', 'nodeVersion'),
    ...all(0, 'pid', 'cores', 'startedAt'),
    ...all(false, 'controls', 'keepValues'),
    release: null,
  },
  main: {
    vitals: all(0, 'eventLoopDelayMs', 'cpuCores', 'rssBytes', 'heapUsedBytes'),
    ...all(null, 'heapLimitBytes', 'cpuQuota', 'throttledMs'),
    isPrimary: false,
    stalls: [
      {
        ...all(0, 'count', 'longestMs', 'totalMs', 'lastAt'),
        place,
        frames,
        delayed: false,
        latest: [{ ...all(0, 'at', 'ms', 'ownMs', 'computeMs'), mayBeStopped: false }],
      },
    ],
    lockWaits: [
      {
        ...party,
        ...all(0, 'sinceAt', 'seenAt'),
        ...all(false, 'isTimed', 'blocksThread'),
        lock: '',
        mode: 'write',
        holders: [party],
      },
    ],
  },
  runs: [run],
  demo: false,
};

export const DEFAULT_WARNING: HealthWarning = {
  ...all('', 'id', 'title', 'message', 'remedy', 'docs'),
  ...all(null, 'executor', 'taskId', 'threadId', 'scheduleId', 'taskName', 'key'),
  frames,
  count: 0,
  guess: false,
  explains: ['saturated'],
  rule: 'saturated',
  severity: 'warning',
  sinceAt: 0,
};
