import { counted, lasting } from '../words.js';
import { starvedShare, sum } from './activity.js';
import { backlogOf, type ExecutorRule } from './rule.js';

/** Tasks must have run for this share of the time, on no more than this many threads each. */
const LEAST_HELD = 0.2;
const ONE_THREAD = 1.2;
/** With no fork refused, it takes this many, in tasks long enough that another thread had time to wake. */
const JOINED_AT_ONCE = { forks: 20, taskMs: 50 };

export const forksNotStolen: ExecutorRule = {
  name: 'forks-not-stolen',
  check(executor, { sustainMs }, stands) {
    const { name, snapshot } = executor;
    const { forkJoin, threads, stats, at } = snapshot;
    const activity = forkJoin && executor.activity(2 * sustainMs);
    if (!activity || forkJoin.parallelism < 2 || threads.length < 2) return undefined;
    const { busy, tasks, readings, ms } = activity;
    const heldMs = sum(tasks.map((task) => task.heldMs));
    const most = ONE_THREAD * (stands ? 1.1 : 1);
    if (heldMs < (stands ? 0.5 : 1) * LEAST_HELD * ms || busy > most || busy * ms > most * heldMs) return undefined;
    const { pin } = forkJoin;
    const starts = threads.flatMap(({ running }) => running.map(({ row }) => row.startedAt ?? at));
    const found = {
      title: 'Fork/join runs on one thread',
      taskName: tasks[0].name,
      explains: backlogOf(name),
    };
    const alone =
      `For the last ${lasting(2 * sustainMs)} ${tasks[0].name} ran on one of the ` +
      `${counted(forkJoin.parallelism, 'thread')} of "${name}" at a time`;
    if (pin && pin.at >= Math.min(at - ms, ...starts)) {
      return {
        ...found,
        message: `${alone}, because its forks of ${pin.exportName} cannot be stolen: ${pin.reason}`,
        remedy:
          'Give a fork only what can be copied to another thread: plain data, registered classes, and for large ' +
          'inputs a SharedArrayBuffer with a range. Import a function in place of passing it.',
      };
    }
    const forks = stats.forks - readings[0].stats.forks;
    const ownMs = (heldMs * (1 - starvedShare(activity))) / Math.max(sum(tasks.map(({ run }) => run.count)), 1);
    const isComputing = activity.computing === null || activity.computing + (activity.starved ?? 0) >= heldMs / ms / 2;
    if (forks < JOINED_AT_ONCE.forks || ownMs < JOINED_AT_ONCE.taskMs || !isComputing) return undefined;
    return {
      ...found,
      message:
        `${alone}, though it made ${counted(forks, 'fork')}. Probably each fork is joined before the next is made, ` +
        'or nearly all the work is outside the forks.',
      remedy:
        'Fork one half, compute the other, and only then join. Split the work so that the halves are about equal.',
      guess: true,
    };
  },
};
