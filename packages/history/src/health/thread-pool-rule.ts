// Node's own thread pool, which all threads of a process share.
import { counted, lasting, percent } from '../words.js';
import { median } from './activity.js';
import type { Look } from './captures.js';
import { whereIn } from './code-words.js';
import type { ProcessEvidence } from './evidence.js';
import { type ProcessRule, symptoms } from './rule.js';
import type { HealthThresholds } from './thresholds.js';

/** A wait counts from this long, and from this many times the main thread's own delay, which shows a starved machine. */
const LEAST_WAIT = { ms: 20, delays: 2 };
/** The share of readings at which calls must have waited. */
const LASTING = 0.6;
/** Calls that held less of the pool than this are not the cause. */
const LEAST_SHARE = 0.3;

interface Jam {
  kind: 'pool-calls' | 'lookups';
  size: number;
  /** The usual wait, or the usual number of look-ups. */
  amount: number;
}

function jamIn(process: ProcessEvidence, windowMs: number, slack = 1): Jam | undefined {
  const readings = process.resources.over(windowMs) ?? [];
  if (readings.length < 5) return undefined;
  const { size } = readings[0].threadPool;
  const lasts = (values: number[], least: number): boolean =>
    values.filter((value) => value >= slack * least).length >= slack * LASTING * values.length;
  const delayMs = median(process.readings.upTo(windowMs).map(({ main }) => main.vitals.eventLoopDelayMs));
  const waits = readings.map(({ threadPool }) => threadPool.waitMs);
  if (lasts(waits, Math.max(LEAST_WAIT.ms, LEAST_WAIT.delays * delayMs))) {
    return { kind: 'pool-calls', size, amount: median(waits) };
  }
  // Look-ups may use only half of the threads, so they queue while other calls do not.
  const lookups = readings.map(({ open }) => open.lookups);
  return lasts(lookups, 2 * size) ? { kind: 'lookups', size, amount: median(lookups) } : undefined;
}

export function threadPoolLooks(process: ProcessEvidence, thresholds: HealthThresholds): Look[] {
  const jam = jamIn(process, thresholds.sustainMs);
  return jam ? [process.captures.traceLook(jam.kind, process.snapshot.at, thresholds)] : [];
}

export const threadPoolFull: ProcessRule = {
  name: 'thread-pool-full',
  check(process, thresholds, stands) {
    const { sustainMs } = thresholds;
    const { captures, snapshot, cores } = process;
    const jam = jamIn(process, 2 * sustainMs, stands ? 0.6 : 1);
    if (!jam || (!stands && captures.isLookingAt(jam.kind))) return undefined;
    const { kind, size, amount } = jam;
    const traced = captures.originOf(kind, snapshot.at, thresholds);
    const isTimed = (traced?.share ?? 0) >= LEAST_SHARE;
    const origin = traced && (isTimed || traced.share === 0) ? traced : undefined;
    let cause = traced === undefined ? '' : ' They are probably held by calls from other threads, or from long ago.';
    if (origin) {
      const held = isTimed ? `About ${percent(origin.share)} of their time went to` : 'They are probably held by';
      cause = ` ${held} ${whereIn(origin.frames)}.`;
    }
    const usedCores = process.coresInUse(sustainMs);
    return {
      title: "Node's thread pool is full",
      message:
        (kind === 'lookups'
          ? `For the last ${lasting(2 * sustainMs)} about ${amount} DNS look-ups were under way at once. They wait behind ` +
            `each other, as only ${Math.ceil(size / 2)} of the ${size} threads of Node's own pool may serve them.`
          : `For the last ${lasting(2 * sustainMs)} file, DNS, crypto and zlib calls waited about ${lasting(amount)} ` +
            `behind each other for the ${counted(size, 'thread')} of Node's own pool.`) + cause,
      remedy:
        `Start the process with UV_THREADPOOL_SIZE=${Math.min(4 * size, 1_024)} in its environment. ` +
        (kind === 'lookups'
          ? 'Keep connections alive or cache addresses, so that there are fewer look-ups.'
          : (usedCores > 0.85 * cores ? 'Its cores are full, so that helps only the quick calls. ' : '') +
            'Or limit how many of the slow calls run at once, or run their synchronous form in tasks on threads.') +
        (captures.isOn ? '' : ' Turn on captureStacks to see which calls they are.'),
      frames: origin?.frames,
      // A file stays open while its next call waits.
      explains: process.piles.join() === 'descriptors' ? symptoms(null, 'pile-up') : [],
      guess: traced !== undefined && !isTimed,
    };
  },
};
