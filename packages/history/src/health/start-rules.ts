// Rules about threads that start again and again.
import type { StackFrameView } from '@forkline/facts';
import { counted, lasting } from '../words.js';
import { sum } from './activity.js';
import type { Look } from './captures.js';
import { whereIn } from './code-words.js';
import type { ProcessEvidence, ResourceReading } from './evidence.js';
import { backlogOf, type ExecutorRule, type ProcessRule, symptoms } from './rule.js';
import type { HealthThresholds } from './thresholds.js';

/** In units of `sustainMs`. */
const WINDOW = 4;
const FEWEST = { ofPool: 3, others: 5 };
/** Starts must take this share of the tasks' run time, and either come before this share of tasks or take this of the time. */
const COSTLY = { ofRuns: 0.25, ofTasks: 0.02, ofTime: 0.1 };
/** A thread is short-lived if it lasts less than this share of `sustainMs`, or this many times as long as its start. */
const SHORT_LIFE = { sustains: 0.4, starts: 10 };

const poolStarts: ExecutorRule = {
  name: 'thread-starts',
  check(executor, { sustainMs }, stands) {
    const { name, snapshot, history } = executor;
    const { starts, threadsRecycled, sizing } = snapshot;
    const [first] = executor.readings.upTo(WINDOW * sustainMs);
    const count = starts.count - first.starts.count;
    const expired = starts.expired - first.starts.expired;
    const hasLimit = sizing.recycleAfterTasks !== null || sizing.recycleHeapMb !== null;
    const recycled = hasLimit ? threadsRecycled - first.threadsRecycled : 0;
    // Threads that start for one burst and end together are a pool that works as it should.
    const fewest = stands ? FEWEST.ofPool - 1 : Math.max(FEWEST.ofPool, 1.5 * snapshot.stats.largestPoolSize);
    if (Math.min(count, expired + recycled) < fewest) return undefined;
    const activity = executor.activitySoFar(WINDOW * sustainMs);
    if (!activity) return undefined;
    const loads = history.log.recent.flatMap(({ row }) => (row.endedAt && row.endedAt > first.at && row.loadMs) || []);
    const coldMs = starts.totalMs - first.starts.totalMs + sum(loads);
    const tasks = sum(activity.tasks.map(({ run }) => run.count));
    const runMs = sum(activity.tasks.map(({ run }) => run.sumMs));
    const waitedMs = sum(activity.tasks.map(({ wait }) => wait.sumMs)) + sum(loads);
    const slack = stands ? 0.5 : 1;
    const isOften = count >= slack * COSTLY.ofTasks * tasks || coldMs >= slack * COSTLY.ofTime * activity.ms;
    if (!isOften || Math.min(coldMs, 2 * waitedMs) < slack * COSTLY.ofRuns * runMs || tasks === 0) return undefined;
    if (waitedMs < (slack * coldMs) / 4) return undefined;
    const limits = (['recycleAfterTasks', 'recycleHeapMb'] as const).filter((option) => sizing[option] !== null);
    const options = limits.map((option) => `${option} (${sizing[option]})`).join(' or ');
    const isIdle = expired >= recycled;
    return {
      title: 'Tasks wait for threads to start',
      message:
        `"${name}" started ${counted(count, 'thread')} for ${counted(tasks, 'task')} in the last ${lasting(activity.ms)}. ` +
        `Each start took ${lasting(coldMs / count)}, with its setup and the loading of modules, and a task runs for ` +
        `${lasting(runMs / tasks)}. ` +
        (isIdle
          ? `Its threads end when they have been idle for keepAliveMs (${lasting(sizing.keepAliveMs)}).`
          : `Its threads are replaced at ${options}.`),
      remedy: isIdle
        ? 'Raise keepAliveMs above the pauses between tasks, or keep threads with coreThreads and no allowCoreTimeout.'
        : `Raise ${limits.join(' or ')}, so that a thread does more work for each start.`,
      explains: [...backlogOf(name), ...symptoms(null, 'thread-starts')],
    };
  },
};

/** The threads that ended young, unless executors of Forkline's account for them. */
function churnIn({ resources }: ProcessEvidence, windowMs: number, sustainMs: number, fewest: number) {
  const readings = resources.over(windowMs);
  if (!readings) return undefined;
  const [first, middle, last] = [readings[0], readings[readings.length >> 1], readings[readings.length - 1]];
  const between = (from: ResourceReading, to: ResourceReading): number =>
    to.workers.ended - from.workers.ended - Math.max(to.executors.replaced - from.executors.replaced, 0);
  const count = between(first, last);
  if (count < fewest || Math.min(between(first, middle), between(middle, last)) < count / 4) return undefined;
  const mean = (figure: 'startMs' | 'lifeMs'): number =>
    (last.workers[figure] - first.workers[figure]) / (last.workers.ended - first.workers.ended);
  const [startMs, lifeMs] = [mean('startMs'), mean('lifeMs')];
  const isShort = lifeMs <= Math.max(SHORT_LIFE.sustains * sustainMs, SHORT_LIFE.starts * startMs);
  return isShort ? { count, startMs, lifeMs } : undefined;
}

export function startLooks(process: ProcessEvidence, thresholds: HealthThresholds): Look[] {
  const { sustainMs } = thresholds;
  return churnIn(process, 1.5 * sustainMs, sustainMs, 2)
    ? [process.captures.traceLook('starts', process.snapshot.at, thresholds)]
    : [];
}

/** The options with which each library keeps its threads. */
const KEEPERS = {
  piscina: 'idleTimeout or minThreads',
  tinypool: 'idleTimeout or minThreads, and turn off isolateWorkers',
  poolifier: 'its least size, or the maxInactiveTime of its workers',
};

function startAdvice(frames: StackFrameView[]): string {
  const share = 'Make one pool when the program starts, and give it the work as tasks.';
  const keeper = Object.entries(KEEPERS).find(([name]) =>
    frames.some(({ shortUrl }) => shortUrl.startsWith(`${name}/`)),
  );
  return keeper
    ? `Keep the threads of the ${keeper[0]} pool: raise ${keeper[1]}. If each job has a pool of its own, share one.`
    : share;
}

const otherStarts: ProcessRule = {
  name: 'thread-starts',
  check(process, thresholds, stands) {
    const { sustainMs } = thresholds;
    const { captures, snapshot } = process;
    const churn = churnIn(process, 3 * sustainMs, sustainMs, stands ? FEWEST.others / 2 : FEWEST.others);
    if (!churn || (!stands && captures.isLookingAt('starts'))) return undefined;
    const frames = captures.originOf('starts', snapshot.at, thresholds)?.frames ?? [];
    return {
      title: 'Threads start again and again',
      message:
        `${counted(churn.count, 'thread')} started and ended in the last ${lasting(3 * sustainMs)}. Each lived for ` +
        `${lasting(churn.lifeMs)}, and took ${lasting(churn.startMs)} of that to start, before it loaded its code. ` +
        `${frames.length > 0 ? `They are made by ${whereIn(frames)}. ` : ''}Work probably waits for each start.`,
      remedy: startAdvice(frames) + (captures.isOn ? '' : ' Turn on captureStacks to see the line that makes them.'),
      frames,
      guess: true,
    };
  },
};

export const poolStartRules: ExecutorRule[] = [poolStarts];
export const processStartRules: ProcessRule[] = [otherStarts];
