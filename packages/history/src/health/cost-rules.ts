// Rules about what tasks cost: in copying, in run time, and in cores.
import { counted, lasting, percent, sized } from '../words.js';
import { highest, meanMs, median, sum, type TaskActivity } from './activity.js';
import { coresIn } from './advice.js';
import { ownFrame, whereIn } from './code-words.js';
import { backlogBehind, backlogOf, type ExecutorRule, type ProcessRule, symptoms } from './rule.js';
import { type Period, typicalMs } from './run-times.js';

/** Every tiny task costs more to send than to run. It is worth a warning only with values this large, and this often. */
const COPIES = { leastBytes: 16_384, leastMainShare: 0.02, fewest: 3 };

const copyCost: ExecutorRule = {
  name: 'copy-cost',
  check(executor, { sustainMs, blockedMs }, stands) {
    const activity = executor.activity(2 * sustainMs);
    const mainMs = ({ run, each }: TaskActivity): number => run.count * (each?.mainCopyMs ?? 0);
    const slack = stands ? 0.7 : 1;
    const ownShare = 1 - executor.process.starvedShare(2 * sustainMs);
    const costly = activity?.tasks.filter((task) => {
      const { run, each } = task;
      if (!each || run.count < COPIES.fewest || each.bytesIn + each.bytesOut < COPIES.leastBytes) return false;
      return (
        each.mainCopyMs + each.threadCopyMs > slack * meanMs(run) &&
        ownShare * mainMs(task) >= slack * COPIES.leastMainShare * activity.ms
      );
    });
    const task = highest(costly ?? [], mainMs);
    if (!activity || !task?.each) return undefined;
    const { mainCopyMs, threadCopyMs, bytesIn, bytesOut } = task.each;
    const isArguments = bytesIn >= bytesOut;
    // A stall inside Forkline's own code, under the application's or by itself, is this copying.
    const [stall] = executor.process.snapshot.main.stalls;
    const isCopyStall = stall?.frames.length
      ? stall.frames.some(({ shortUrl }) => shortUrl.startsWith('forkline/')) && stall.frames[0].library
      : mainCopyMs >= blockedMs / 10;
    return {
      title: 'Copying costs more than the task',
      message:
        `Each ${task.name} on "${executor.name}" takes ${sized(bytesIn)} of arguments and returns ${sized(bytesOut)}. ` +
        `Copying that takes ${lasting(mainCopyMs)} on the main thread and ${lasting(threadCopyMs)} on the worker, ` +
        `and the task runs for ${lasting(meanMs(task.run))}. The main thread spent ` +
        `${percent(mainMs(task) / activity.ms)} of the last ${lasting(2 * sustainMs)} copying for it.`,
      remedy:
        (isArguments
          ? 'Send less: an id or a path in place of the data, or load what does not change once, in setup. '
          : 'Return less: only the part that the caller needs, or the finished text or bytes. ') +
        'Pass bytes by transfer or in a SharedArrayBuffer. If the work stays this small, do it on the main thread.',
      taskName: task.name,
      explains: [
        ...backlogOf(executor.name),
        ...(mainMs(task) >= activity.ms / 2 ? symptoms(null, 'main-thread-busy') : []),
        ...(isCopyStall ? symptoms(null, 'main-thread-blocked') : []),
      ],
    };
  },
};

/** What else changed between the two sets of periods, as a sentence and what to do about it. */
function reasonFor(usual: Period[], slow: Period[]): [evidence: string, remedy: string] {
  const both = (cost: 'computeMs' | 'bytesIn'): number[] =>
    [usual, slow].map((periods) => median(periods.flatMap(({ each }) => each?.[cost] ?? [])));
  const [[bytesBefore, bytesAfter], [computeBefore, computeAfter]] = [both('bytesIn'), both('computeMs')];
  if (bytesBefore > 0 && bytesAfter >= 2 * bytesBefore) {
    return [
      ` Its arguments grew from ${sized(bytesBefore)} to ${sized(bytesAfter)}.`,
      'Look at what began to send it larger input.',
    ];
  }
  const unknown = computeAfter === 0 && computeBefore === 0;
  if (unknown || computeAfter - computeBefore >= (typicalMs(slow) - typicalMs(usual)) / 4) {
    return [
      unknown ? '' : ` Its computing went from ${lasting(computeBefore)} to ${lasting(computeAfter)}.`,
      'Look at what changed then, in its input or in the data that it keeps. A profile of its thread shows where the time goes.',
    ];
  }
  return [
    ' The extra time is spent waiting, not computing.',
    'Look at what it waits for: a service, a disk or a lock has become slower.',
  ];
}

const slowerTask: ExecutorRule = {
  name: 'slower-task',
  check(executor, { sustainMs }) {
    const slowdown = highest(executor.runTimes.slowdowns, ({ usual, slow }) => typicalMs(slow) / typicalMs(usual));
    if (!slowdown) return undefined;
    const { name, usual, slow } = slowdown;
    const [beforeMs, afterMs] = [typicalMs(usual), typicalMs(slow.slice(-3))];
    const [evidence, remedy] = reasonFor(usual, slow.slice(-3));
    const { from } = slow[0];
    const frames = executor.process.captures.framesIn(name, from);
    return {
      title: 'Task has become slower',
      message:
        `${name} on "${executor.name}" has been ${Number((afterMs / beforeMs).toFixed(1))} times slower since about ` +
        `${new Date(from).toISOString().slice(11, 19)} UTC, ${lasting(executor.snapshot.at - from)} ago: it takes ` +
        `${lasting(afterMs)}, and took ${lasting(beforeMs)} before.${evidence}` +
        (frames && ownFrame(frames) ? ` One stack found it in ${whereIn(frames)}.` : ''),
      remedy,
      taskName: name,
      frames,
      explains: backlogBehind(executor, name, sustainMs),
    };
  },
};

/** Threads that want a core must outnumber the cores by this much, so that the main thread's own needs do not count. */
const CROWDED = { times: 1.35, more: 0.7 };
/** The share of its scheduling periods in which a container must have been stopped. */
const THROTTLED = 0.2;

const tooManyThreads: ProcessRule = {
  name: 'too-many-threads',
  check(process, { sustainMs }, stands) {
    const { cores } = process;
    const pools = process.executors.flatMap((executor) => {
      const activity = executor.activity(sustainMs);
      if (!activity || executor.snapshot.remote) return [];
      const { busy, computing, starved, awaiting } = activity;
      // A burst that is over within the window wants many cores for a moment, and does no harm.
      const steady =
        activity.readings.filter(({ stats }) => stats.activeThreads).length >= 0.9 * activity.readings.length;
      const wanted = computing === null ? busy - (awaiting ?? 0) : Math.min(computing + (starved ?? 0), busy);
      return steady && wanted >= 0.25 ? { executor, wanted, starved, isMeasured: computing !== null } : [];
    });
    const largest = highest(pools, ({ wanted }) => wanted);
    const [first] = process.readings.over(sustainMs) ?? [];
    if (!largest || !first) return undefined;
    const { at, main } = process.snapshot;
    const wanted = sum(pools.map((pool) => pool.wanted));
    const used = process.coresInUse(sustainMs);
    const slack = stands ? 0.85 : 1;
    const stoppedShare = Math.min(((main.throttledMs ?? 0) - (first.main.throttledMs ?? 0)) / (at - first.at), 1);
    const isThrottled = stoppedShare >= slack * THROTTLED && wanted > cores && used >= cores / 2;
    // If the process gets little of its cores, others have taken them, and its own threads are not to blame.
    const isCrowded =
      wanted >= slack * Math.max(CROWDED.times * cores, cores + CROWDED.more) &&
      (used >= slack * (largest.isMeasured ? 0.4 : 0.85) * cores || (largest.isMeasured && wanted >= 3 * cores));
    if (!isThrottled && !isCrowded) return undefined;
    const names = pools.map(({ executor }) => `"${executor.name}"`).join(' and ');
    const starvedShare = sum(pools.map(({ starved }) => starved ?? 0)) / wanted;
    const fitting = Math.max(Math.floor(cores), 1);
    const canShrink = Math.round(wanted) > fitting;
    return {
      title: canShrink ? 'Too many threads for the cores' : 'Container is throttled',
      message:
        `${names} kept ${counted(Math.max(Math.round(wanted), 1), 'thread')} busy for the last ${lasting(sustainMs)}, ` +
        `and the process may use ${coresIn(process)}.${canShrink ? ' That is too many threads.' : ''}` +
        (starvedShare > 0
          ? ` They spent ${percent(Math.min(starvedShare, 1))} of their time waiting for a core.`
          : '') +
        (isThrottled
          ? ` The container was throttled in ${percent(stoppedShare)} of its scheduling periods, which stops the main thread too.`
          : ''),
      remedy:
        (canShrink
          ? `Use ${counted(fitting, 'thread')}${pools.length > 1 ? ' in all' : ''}: the same work gets done, and each task ends sooner. `
          : '') +
        `To get more done, ${main.cpuQuota === null ? 'give the process more cores' : "raise the container's CPU limit"} or make the tasks cheaper.`,
      executor: largest.executor.name,
      guess: !largest.isMeasured && !isThrottled,
      explains: pools.flatMap(({ executor }) => backlogOf(executor.name)),
    };
  },
};

export const costRules: ExecutorRule[] = [copyCost, slowerTask];
export const coreRules: ProcessRule[] = [tooManyThreads];
