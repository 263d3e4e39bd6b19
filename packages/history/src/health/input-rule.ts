// A slow tail that goes with the size of the arguments.
import type { SettledTask } from '@forkline/facts';
import { counted, lasting, sized } from '../words.js';
import { highest, median, starvedShare, sum } from './activity.js';
import type { ExecutorEvidence } from './evidence.js';
import type { ExecutorRule, Finding } from './rule.js';

/** In units of `sustainMs`: the tasks that are compared, and how often that is done, as it reads the whole log. */
const WINDOW = 4;
const EVERY = 0.25;
const FEWEST = { usual: 10, large: 3 };
/** Arguments are large from this many times the usual size. A record has no size below a kilobyte. */
const LARGE = { times: 4, unknownBytes: 1_024 };
/** Large ones must run this long, not counting waits for a core, and this many times as long as is usual. */
const SLOW = { ms: 50, times: 10 };
/** The share of the slow runs' time that must be that of large ones. */
const OF_TAIL = 0.7;

const runMsOf = ({ row }: SettledTask): number => row.runMs ?? 0;
const bytesOf = ({ extras }: SettledTask): number => extras.bytesIn ?? 0;

function tailOf(executor: ExecutorEvidence, records: SettledTask[], leastMs: number) {
  // The others were kept for being slow or for failing.
  const even = records.filter(({ standsFor }) => standsFor > 0);
  const usual = { bytes: median(even.map(bytesOf)), ms: median(even.map(runMsOf)) };
  const isLarge = (task: SettledTask): boolean => bytesOf(task) >= LARGE.times * (usual.bytes || LARGE.unknownBytes);
  const slowMs = Math.max(leastMs, SLOW.times * usual.ms);
  const slow = records.filter((task) => runMsOf(task) >= slowMs);
  const culprits = slow.filter(isLarge);
  if (even.length < FEWEST.usual || culprits.length < FEWEST.large) return [];
  const tail = { bytes: median(culprits.map(bytesOf)), ms: median(culprits.map(runMsOf)) };
  // Size explains the tail only if slow runs are large, and runs that large are slow.
  const asLarge = records.filter((task) => bytesOf(task) >= tail.bytes);
  if (median(asLarge.map(runMsOf)) < slowMs || sum(culprits.map(runMsOf)) < OF_TAIL * sum(slow.map(runMsOf))) return [];
  const worst = highest(culprits, runMsOf) as SettledTask;
  const isSteep = usual.bytes > 0 && tail.ms / usual.ms >= (3 * tail.bytes) / usual.bytes;
  const finding: Finding = {
    title: 'Large inputs make a slow tail',
    message:
      `${worst.row.name} on "${executor.name}" usually runs for ${lasting(usual.ms)}, with ` +
      `${usual.bytes ? sized(usual.bytes) : 'under 1 KB'} of arguments. Its slow runs are those with large arguments: ` +
      `${counted(culprits.length, 'task')} with about ${sized(tail.bytes)} lately ran for about ${lasting(tail.ms)}.` +
      (executor.snapshot.foreign ? ' The sizes are estimates.' : '') +
      (isSteep ? ' The time grows faster than the size, so some step may be worse than linear.' : ''),
    remedy:
      (isSteep ? 'Look for a nested loop or a repeated search over the input. ' : '') +
      'Limit the size of the input, split large ones into several tasks, or run them on a second pool.',
    taskName: worst.row.name,
    taskId: worst.row.id,
  };
  return { finding, ms: sum(culprits.map(runMsOf)) };
}

const verdicts = new WeakMap<ExecutorEvidence, { at: number; finding: Finding | undefined }>();

export const largeInputs: ExecutorRule = {
  name: 'large-inputs',
  check(executor, { sustainMs }, stands) {
    const { at } = executor.snapshot;
    const last = verdicts.get(executor);
    if (last && at - last.at < EVERY * sustainMs) return last.finding;
    const activity = executor.activitySoFar(WINDOW * sustainMs);
    const leastMs = ((stands ? 0.5 : 1) * SLOW.ms) / (1 - (activity ? starvedShare(activity) : 0));
    const names = (activity?.tasks ?? []).filter(({ run }) => (run.quantile(1) ?? 0) >= leastMs);
    const { log } = executor.history;
    const isLate = ({ row }: SettledTask): boolean =>
      row.runMs !== null && (row.endedAt ?? 0) > at - WINDOW * sustainMs;
    // The whole log is read only if enough of the slow tasks may be large ones.
    const suspects = (names.length > 0 ? log.slowerThan(leastMs) : []).filter(
      (task) => isLate(task) && bytesOf(task) >= LARGE.times * LARGE.unknownBytes,
    );
    const lately = suspects.length >= FEWEST.large ? log.records.filter(isLate) : [];
    const tails = names.flatMap(({ name }) =>
      tailOf(
        executor,
        lately.filter(({ row }) => row.name === name),
        leastMs,
      ),
    );
    const finding = highest(tails, ({ ms }) => ms)?.finding;
    verdicts.set(executor, { at, finding });
    return finding;
  },
};
