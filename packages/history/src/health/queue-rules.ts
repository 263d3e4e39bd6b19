// Rules about why tasks wait in a queue.
import type { ExecutorSnapshot } from '@forkline/facts';
import { Durations } from '../durations.js';
import { counted, lasting, listed, percent } from '../words.js';
import { type Activity, heldShare, highest, meanMs, readyIn, sum, type TaskActivity } from './activity.js';
import { coresIn, hasFreeCore } from './advice.js';
import { whereIn } from './code-words.js';
import type { ExecutorEvidence } from './evidence.js';
import { backlogOf, type ExecutorRule, type Finding, symptoms } from './rule.js';

const runningIn = ({ threads }: ExecutorSnapshot) => threads.flatMap(({ running }) => running);

/** Whether tasks waited for a thread at nearly every reading, while the threads had tasks. */
function isBackedUp({ readings, busy }: Activity): boolean {
  const { state, threads } = readings[readings.length - 1];
  const backedUp = readings.filter((reading) => readyIn(reading) > 0);
  return (
    state !== 'paused' && backedUp.length >= 0.9 * readings.length && threads.length > 0 && busy >= 0.8 * threads.length
  );
}

/** The two options by which tasks wait while threads are free. */
const BOTTLENECKS = {
  'hot-key': {
    option: 'key',
    queues: 'keys',
    effect: 'run one at a time',
    remedy: 'Split that key into finer ones, leave the key off tasks that need no order, or make its tasks cheaper.',
  },
  'hot-affinity': {
    option: 'affinity',
    queues: 'affinities',
    effect: 'wait for one thread',
    remedy:
      'Spread its tasks over a few affinity keys, such as the key with /0 to /3 after it, or leave the affinity off them. Each of those threads then builds its own cache.',
  },
} as const;

const hot = (rule: keyof typeof BOTTLENECKS): ExecutorRule => ({
  name: rule,
  check(executor, { sustainMs, queueGrowth }, stands) {
    const { option, queues, effect, remedy } = BOTTLENECKS[rule];
    const { name, snapshot } = executor;
    const activity = executor.activity(sustainMs);
    const [top, ...others] = snapshot[queues]?.top ?? [];
    if (!activity || !top || snapshot.state === 'paused' || top.queued < (stands ? 1 : queueGrowth / 2))
      return undefined;
    const holdsUp = (reading: ExecutorSnapshot): boolean =>
      reading[queues]?.top.some(({ key }) => key === top.key) ?? false;
    const { coreThreads, maxThreads } = snapshot.sizing;
    // A pool with room to grow has no use for a second thread while all its tasks have one key.
    const threads = Math.max(snapshot.threads.length, coreThreads, isBackedUp(activity) ? 0 : Math.min(maxThreads, 2));
    const idle = threads - activity.busy;
    const share = top.queued / Math.max(snapshot.stats.queued ?? 0, top.queued);
    if (!activity.readings.every(holdsUp) || threads < 2 || idle < (stands ? 0.2 : 0.4) || share < 0.2)
      return undefined;
    const holder = runningIn(snapshot).find(({ extras }) => extras[option] === top.key)?.row;
    const rivals = others.filter(({ queued }) => queued >= top.queued / 2).slice(0, 3);
    return {
      title: `One ${option} holds up the queue`,
      message:
        `The ${option} "${top.key}" has ${percent(share)} of the queue of "${name}" (${counted(top.queued, 'task')}` +
        `${holder ? `, behind ${holder.name}` : ''}). Tasks with one ${option} ${effect}, so ` +
        (snapshot.threads.length > 1
          ? `its threads were ${percent(idle / threads)} idle for the last ${lasting(sustainMs)}.`
          : 'the pool has no work for a second thread.') +
        (rivals.length > 0
          ? ` Next are ${rivals.map(({ key, queued }) => `"${key}" with ${queued}`).join(', ')}.`
          : ''),
      remedy,
      key: option === 'key' ? top.key : undefined,
      taskId: holder?.id,
      taskName: holder?.name,
      explains: backlogOf(name),
    };
  },
});

/** Below this share of their time on a core, or waiting for one, tasks are waiting and not computing. */
const MOSTLY_WAITING = 0.35;
const MOST_TASKS_PER_THREAD = 64;

/** The lock that most of the running tasks were waiting on. */
function contendedLock({ readings }: Activity): string | undefined {
  const labels = readings.flatMap(runningIn).map(({ row }) => row.waitingOn);
  const waits = labels.filter((label) => label !== null);
  return waits.length >= 0.4 * labels.length
    ? highest(new Set(waits), (label) => waits.filter((it) => it === label).length)
    : undefined;
}

const waitingTasks: ExecutorRule = {
  name: 'waiting-tasks',
  check(executor, { sustainMs, memoryMs }, stands) {
    const { name, snapshot, process } = executor;
    const activity = executor.activity(sustainMs);
    if (!activity || !isBackedUp(activity) || snapshot.forkJoin) return undefined;
    const { busy, computing, starved, awaiting, tasks } = activity;
    const working = computing === null ? awaiting && busy - awaiting : computing + (starved ?? 0);
    const task = highest(tasks, ({ heldMs, run, each }) => heldMs - run.count * (each?.computeMs ?? 0));
    if (working === null || !task) return undefined;
    const lock = contendedLock(activity);
    const workShare = working / busy;
    const isAsync = (awaiting ?? 0) >= busy / 2;
    // Without an end, a blocked task is a stuck one. With every core in use, the work is done elsewhere in the process.
    if (!isAsync && task.run.count === 0) return undefined;
    if (
      !lock &&
      (workShare > (stands ? 1.4 : 1) * MOSTLY_WAITING || process.coresInUse(sustainMs) > 0.85 * process.cores)
    )
      return undefined;
    const frames = isAsync && !lock ? undefined : process.captures.framesIn(task.name, snapshot.at - 2 * memoryMs);
    const { tasksPerThread } = snapshot.sizing;
    const enough = tasksPerThread * Math.min(Math.ceil(1 / Math.max(workShare, 0.001)), MOST_TASKS_PER_THREAD);
    const remedies = {
      lock: `Hold ${lock} for less time, or split it. More threads or a higher tasksPerThread would only add waiters.`,
      async: `Raise tasksPerThread from ${tasksPerThread}, to as much as ${enough}, so that a thread starts other tasks while one awaits.`,
      blocked:
        'It blocks its thread in a synchronous call, which tasksPerThread alone cannot help. ' +
        'Await an asynchronous call instead and raise tasksPerThread, or else give the pool more threads.',
    };
    return {
      title: lock ? 'Tasks wait for each other' : 'Threads wait and do not compute',
      message:
        `${task.name} holds the threads of "${name}" while it waits${lock ? ` on ${lock}` : ''}. For the last ` +
        `${lasting(sustainMs)} they were busy but computed only ${percent((computing ?? working) / busy)} of the time, and ` +
        `${counted(readyIn(snapshot), 'task')} queued up.${frames ? ` One stack found it in ${whereIn(frames)}.` : ''}`,
      remedy: remedies[lock ? 'lock' : isAsync || awaiting === null ? 'async' : 'blocked'],
      taskName: task.name,
      frames,
      // Once a thread takes other tasks while one awaits, short ones do not wait behind it.
      explains: [...backlogOf(name), ...(isAsync && !lock ? symptoms(name, 'short-behind-long') : [])],
    };
  },
};

/** A long task takes this long, and this many times as long as a short one. So does the wait of a short one. */
const LONG = { ms: 150, times: 15 };
const FEWEST_SHORT = 8;
const MOST_LONG = 3;

interface Victim {
  name: string;
  runMs: number;
  waitMs: number;
}

/** Each name's run time and its wait, from the tasks that ended or else from those still in the queue. */
function waitsIn({ snapshot }: ExecutorEvidence, { tasks }: Activity): Victim[] {
  return snapshot.taskNames.flatMap(({ name, run }) => {
    const ended = tasks.find((task) => task.name === name && task.run.count >= FEWEST_SHORT);
    if (ended) return { name, runMs: ended.run.quantile(0.5) ?? 0, waitMs: ended.wait.quantile(0.75) ?? 0 };
    const queued = snapshot.waiting.filter(
      ({ row, extras }) => row.name === name && row.state === 'queued' && extras.key === null,
    );
    const runMs = Durations.of(run).quantile(0.5);
    const waitMs = Math.max(0, ...queued.map(({ row }) => row.waitMs));
    return runMs !== null && queued.length > 1 && waitMs >= 10 * LONG.ms ? { name, runMs, waitMs } : [];
  });
}

const shortBehindLong: ExecutorRule = {
  name: 'short-behind-long',
  check(executor, { sustainMs }, stands) {
    const { name, snapshot } = executor;
    const activity = executor.activity(2 * sustainMs);
    const long = activity?.tasks[0];
    if (!activity || !long || snapshot.state === 'paused') return undefined;
    const { readings } = activity;
    const runMsOf = (task: TaskActivity): number =>
      task.run.count > 0
        ? meanMs(task.run)
        : Math.max(0, ...runningIn(snapshot).map(({ row }) => (row.name === task.name && row.runMs) || 0));
    const longMs = runMsOf(long);
    const longs = activity.tasks.filter((task) => runMsOf(task) >= LONG.ms);
    if (longMs < LONG.ms || sum(longs.map((task) => heldShare(activity, task))) < 0.6) return undefined;
    const isLong = (taskName: string): boolean => longs.some((task) => task.name === taskName);
    // The queue must be waiting for threads that long tasks hold, and not for keys or for threads to start.
    const queued = readings.filter((reading) => readyIn(reading) > 0);
    const behindIt = queued.filter((reading) => runningIn(reading).some(({ row }) => isLong(row.name)));
    const forKeys = sum(readings.map(({ keys }) => keys?.queued ?? 0));
    if (behindIt.length < (stands ? 0.1 : 0.2) * readings.length) return undefined;
    if (forKeys > sum(readings.map(readyIn))) return undefined;
    const leastWaitMs = (stands ? 0.5 : 1) * LONG.ms;
    const short = highest(
      waitsIn(executor, activity).filter(
        (it) =>
          it.name !== long.name &&
          longMs >= LONG.times * it.runMs &&
          it.waitMs >= Math.max(leastWaitMs, LONG.times * it.runMs),
      ),
      ({ runMs, waitMs }) => waitMs / runMs,
    );
    if (!short) return undefined;
    const culprits = longs.filter((task) => runMsOf(task) >= LONG.times * short.runMs).slice(0, MOST_LONG);
    return {
      title: 'Short tasks wait behind long ones',
      message:
        `${short.name} runs for ${lasting(short.runMs)} but often waits ${lasting(short.waitMs)} or more in the queue ` +
        `of "${name}", behind ${long.name}, which runs for ${lasting(longMs)} and took ` +
        `${percent(heldShare(activity, long))} of the threads' time in the last ${lasting(2 * sustainMs)}.`,
      remedy:
        `Run ${listed(culprits.map((task) => task.name))} on a second pool. A higher priority for ${short.name} ` +
        (short.waitMs > longMs ? 'also helps, though it' : 'would do little, as it') +
        ' would still wait for a running task to end.',
      taskName: short.name,
      explains: backlogOf(name),
    };
  },
};

const poolNotGrowing: ExecutorRule = {
  name: 'pool-not-growing',
  check(executor, thresholds): Finding | undefined {
    const { name, snapshot } = executor;
    const { growth, coreThreads, maxThreads, queueCapacity } = snapshot.sizing;
    if (growth !== 'queue-first' || queueCapacity === null || snapshot.state !== 'running') return undefined;
    const activity = executor.activity(thresholds.sustainMs / 2);
    const hasRoom = ({ threads }: ExecutorSnapshot): boolean =>
      threads.length >= coreThreads && threads.length < maxThreads;
    if (!activity || !isBackedUp(activity) || !activity.readings.every(hasRoom)) return undefined;
    return {
      title: 'Pool is not growing',
      message:
        `"${name}" runs ${snapshot.threads.length} of its ${counted(maxThreads, 'thread')}, and has kept tasks waiting ` +
        `for the last ${lasting(activity.ms)}: ${counted(readyIn(snapshot), 'task')} now. As in the JDK, it starts ` +
        `more than coreThreads only when its queue is full (${counted(queueCapacity, 'task')}).`,
      remedy:
        "Set growth: 'eager', which starts threads up to maxThreads before it queues, or raise coreThreads." +
        (hasFreeCore(executor, thresholds)
          ? ''
          : ` That will gain little while the process needs all of its ${coresIn(executor.process)}.`),
      explains: backlogOf(name),
    };
  },
};

export const queueRules: ExecutorRule[] = [
  hot('hot-key'),
  hot('hot-affinity'),
  waitingTasks,
  shortBehindLong,
  poolNotGrowing,
];
