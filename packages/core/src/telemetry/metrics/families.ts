// Every metric. Where Micrometer has a name for the figure, it is that name.
import { now } from '../../support/clock.js';
import type { CostMeter } from '../cost-meter.js';
import { counter, type Family, gauge, histogram, histogramByTask } from './family.js';
import type { Reading } from './readings.js';

const OUTCOMES = ['succeeded', 'failed', 'cancelled'] as const;
const STATES = ['scheduled', 'queued', 'running', ...OUTCOMES] as const;
const REMOTE_STATES = ['waiting', 'delayed', 'active'] as const;
/** What the JDK reports for an unbounded queue, and so what existing panels expect. */
const UNBOUNDED = 2 ** 31 - 1;

/** A distributed executor's threads and queue are counted in Redis, so they are unknown while it cannot be reached. */
function ifReachable<T>(read: (reading: Reading) => T): (reading: Reading) => T | undefined {
  return (reading) => (reading.remote?.connected === false ? undefined : read(reading));
}

/** What cannot be seen of another library's threads has no samples, since a zero would say that there is none. */
function ifSeen(part: 'tasks' | 'pool', ...families: Family[]): Family[] {
  return families.map((family) => ({
    ...family,
    samples: (reading, witnessed) => (reading.probe.sees?.(part) === false ? [] : family.samples(reading, witnessed)),
  }));
}

function ifKind<T>(kind: 'scheduled' | 'fork-join', reading: Reading, value: T): T | undefined {
  return reading.stats.kind === kind ? value : undefined;
}

function longestRunSeconds({ threads }: Reading): number {
  const time = now();
  let earliest = time;
  for (const { task } of threads.flatMap((thread) => thread.running)) {
    if (task.startedAt > 0) earliest = Math.min(earliest, task.startedAt);
  }
  return (time - earliest) / 1000;
}

function fullestHeap({ threads, probe }: Reading): number | undefined {
  const measured = threads.filter((thread) => thread.heapLimitBytes > 0 && thread.heapUsedBytes > 0);
  if (probe.sees && measured.length === 0) return undefined;
  return Math.max(0, ...measured.map((thread) => thread.heapUsedBytes / thread.heapLimitBytes));
}

const threads = [
  gauge(
    'executor_active_threads',
    'sum-unless-shared',
    'Threads that are running a task.',
    ifReachable(({ stats }) => stats.activeThreads),
  ),
  gauge(
    'executor_pool_size_threads',
    'sum-unless-shared',
    'Threads in the pool.',
    ifReachable(({ stats }) => stats.poolSize),
  ),
  ...ifSeen(
    'pool',
    gauge(
      'executor_pool_core_threads',
      'sum-unless-shared',
      'Threads that the pool keeps when idle.',
      ifReachable(({ sizing }) => sizing.coreThreads),
    ),
    gauge(
      'executor_pool_max_threads',
      'sum-unless-shared',
      'The most threads that the pool may have.',
      ifReachable(({ sizing }) => sizing.maxThreads),
    ),
  ),
  gauge('executor_paused', 'max', '1 while the executor is paused.', ({ sizing }) => Number(sizing.paused)),
  gauge('executor_thread_start_failing', 'max', '1 while new threads die before they are ready.', ({ probe }) =>
    Number(probe.startFailure?.() !== undefined),
  ),
  gauge('executor_thread_heap_ratio', 'max', 'The share of its heap limit that the fullest thread uses.', fullestHeap),
  gauge('executor_child_resident_bytes', 'max', 'The resident memory of the largest child process.', ({ threads }) =>
    threads.some(({ child }) => child) ? Math.max(...threads.map(({ child }) => child?.rssBytes ?? 0)) : undefined,
  ),
  counter(
    'executor_thread_restarts_total',
    'Threads that crashed, died at start or were terminated.',
    // The threads behind a distributed executor are counted by their own workers.
    ({ stats, remote }) => (remote ? undefined : stats.threadRestarts),
  ),
  ...ifSeen(
    'tasks',
    counter(
      'executor_retries_total',
      'Attempts that failed and were to be followed by another.',
      ({ probe, remote }) => (remote ? undefined : probe.meters.retries),
    ),
  ),
  counter('executor_threads_recycled_total', 'Threads that were replaced at a recycle limit.', ({ probe, sizing }) =>
    sizing.recycleAfterTasks || sizing.recycleHeapMb ? probe.meters.threadsRecycled : undefined,
  ),
  gauge(
    'executor_recycle_after_tasks',
    'max',
    'The tasks after which a thread is replaced.',
    ({ sizing }) => sizing.recycleAfterTasks,
  ),
  gauge(
    'executor_recycle_heap_bytes',
    'max',
    'The retained memory at which a thread is replaced.',
    ({ sizing }) => sizing.recycleHeapMb && sizing.recycleHeapMb * 2 ** 20,
  ),
  gauge(
    'executor_eager_growth',
    'max',
    '1 if the pool starts threads before it queues.',
    ({ sizing }) => sizing.growth && Number(sizing.growth === 'eager'),
  ),
];

const queue = [
  gauge(
    'executor_queued_tasks',
    'sum-unless-shared',
    'Tasks that wait for a thread.',
    ifReachable(({ stats, remote }) => remote?.waiting ?? stats.queued),
  ),
  gauge('executor_queue_remaining_tasks', 'min', 'Tasks that the queue has room for.', ({ sizing }) =>
    Math.min(sizing.queueRemaining, UNBOUNDED),
  ),
];

const tasks = [
  gauge('executor_futures', 'sum', 'Futures in each state.', ({ stats }) =>
    STATES.map((state) => [{ state }, stats[state]]),
  ),
  gauge('executor_longest_running_seconds', 'max', 'How long the oldest running task has run.', longestRunSeconds),
  counter(
    'executor_completed_tasks_total',
    'Tasks that have settled, with any outcome.',
    ({ stats }) => stats.succeeded + stats.failed + stats.cancelled,
  ),
  counter('executor_tasks_total', 'Settled tasks, by task name and outcome.', ({ probe }) =>
    [...probe.meters.byTask].flatMap(([task, meter]) =>
      OUTCOMES.map((outcome): [Record<string, string>, number] => [{ task, outcome }, meter[outcome]]),
    ),
  ),
  counter(
    'executor_rejected_tasks_total',
    'Submissions that met a full queue or a shut-down executor.',
    ({ stats }) => stats.rejected,
  ),
  histogram(
    'executor_seconds',
    'The run time of tasks.',
    ({ probe }) => Array.from(probe.meters.byTask.values(), (meter) => meter.run),
    'run',
  ),
  histogram(
    'executor_idle_seconds',
    'The time that tasks waited for a thread.',
    ({ probe }) => Array.from(probe.meters.byTask.values(), (meter) => meter.wait),
    'wait',
  ),
  histogramByTask('executor_task_seconds', 'The run time of tasks, by task name.', 'run'),
  histogramByTask('executor_task_idle_seconds', 'The time that tasks waited for a thread, by task name.', 'wait'),
];

/** For each task name that has run on a pool's thread, a sample for each of its figures that is known. */
function byCost(label: string, read: (costs: CostMeter) => Record<string, number | undefined>) {
  return ({ probe }: Reading): [Record<string, string>, number][] =>
    [...probe.meters.byTask].flatMap(([task, { costs }]) =>
      Object.entries(costs.tasks > 0 ? read(costs) : {}).flatMap(([kind, value]): [Record<string, string>, number][] =>
        value === undefined ? [] : [[{ task, [label]: kind }, value]],
      ),
    );
}

const costs = [
  counter(
    'executor_task_time_seconds_total',
    'Where the time of tasks went, by task name and activity.',
    byCost('activity', (meter) => ({
      computing: meter.knowsCompute ? meter.computeMs / 1000 : undefined,
      waiting: meter.knowsCompute ? meter.waitingMs / 1000 : undefined,
      waiting_for_core: meter.knowsCoreWait ? meter.coreWaitMs / 1000 : undefined,
      copying_on_main: meter.mainCopyMs / 1000,
      copying_on_thread: meter.threadCopyMs / 1000,
    })),
  ),
  counter(
    'executor_task_bytes_total',
    'Bytes copied for arguments (in) and results (out), by task name.',
    byCost('direction', ({ bytesIn, bytesOut }) => ({ in: bytesIn, out: bytesOut })),
  ),
  gauge(
    'executor_key_queued_tasks',
    'sum',
    'Tasks that wait behind another of their key.',
    ({ probe }) => probe.keys?.().queued,
  ),
];

const schedules = [
  counter('executor_scheduled_once_total', 'Delayed tasks that were scheduled.', (reading) =>
    ifKind('scheduled', reading, reading.probe.meters.scheduledOnce),
  ),
  counter('executor_scheduled_repetitively_total', 'Periodic and cron tasks that were scheduled.', (reading) =>
    ifKind('scheduled', reading, reading.probe.meters.scheduledRepetitively),
  ),
  counter('executor_schedule_failures_total', 'Periodic and cron tasks that an error ended.', (reading) =>
    ifKind('scheduled', reading, reading.probe.meters.failedSchedules),
  ),
  histogram('executor_schedule_lag_seconds', 'The time from when a scheduled run was due to its start.', (reading) =>
    ifKind('scheduled', reading, [reading.probe.meters.scheduleLag]),
  ),
];

const forkJoin = [
  gauge(
    'executor_parallelism_threads',
    'sum',
    'The target parallelism of a fork/join pool.',
    ({ probe }) => probe.forkJoin?.().parallelism,
  ),
  counter('executor_forks_total', 'Subtasks that were forked.', (reading) =>
    ifKind('fork-join', reading, reading.stats.forks),
  ),
  counter('executor_steals_total', 'Subtasks that another thread stole.', (reading) =>
    ifKind('fork-join', reading, reading.stats.steals),
  ),
];

const distributed = [
  gauge(
    'executor_remote_connected',
    'min',
    '1 while Redis can be reached.',
    ({ remote }) => remote && Number(remote.connected),
  ),
  gauge(
    'executor_remote_hosts',
    'max',
    'Worker processes that serve the queue.',
    ifReachable(({ remote }) => remote?.hosts.length),
  ),
  gauge(
    'executor_remote_jobs',
    'max',
    'Jobs in Redis from every submitter, by state.',
    ifReachable(({ remote }) => remote && REMOTE_STATES.map((state) => [{ state }, remote[state]])),
  ),
];

export const FAMILIES: readonly Family[] = [
  ...threads,
  ...ifSeen('pool', ...queue),
  ...ifSeen('tasks', ...tasks),
  ...costs,
  ...schedules,
  ...forkJoin,
  ...distributed,
];
