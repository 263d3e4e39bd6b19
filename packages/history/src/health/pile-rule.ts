// Things that are made again and again, and never closed.
import type { CodePlace, Origin, PileKind, Resources } from '@forkline/facts';
import { counted, lasting, listed } from '../words.js';
import { highest } from './activity.js';
import type { Look } from './captures.js';
import { whereIn } from './code-words.js';
import type { ProcessEvidence, ResourceReading } from './evidence.js';
import type { ProcessRule } from './rule.js';
import type { HealthThresholds } from './thresholds.js';

/** A slice is half of `sustainMs`. Growth through this many is worth a trace, and through this many a warning. */
const SLICES = { suspect: 3, sure: 6 };
/** A server may hold this many things of each kind for a client, so they grow with its clients and are no leak. */
const FOR_EACH_CLIENT = 2;
/** The descriptors that a thread's event loop has, and the pipes of a child process. */
const DESCRIPTORS = { thread: 5, process: 4 };
/** Timers that end within this many times `sustainMs` level off by themselves. */
const BRIEF_TIMERS = 6;
const NEAR_LIMIT = 0.8;
/** The newest lines that made threads are compared, and one counts if it made this many. */
const MOST_MAKERS = 10;
const FEWEST_MADE = 5;

interface Pile {
  kind: PileKind;
  noun: string;
  /** The least growth that counts. */
  least: number;
  count(reading: ResourceReading): number;
  /** The part of `count` that something else accounts for. */
  explained?(reading: ResourceReading): number;
  remedy: string;
}

const forClients = ({ open }: Resources): number => FOR_EACH_CLIENT * open.clients;

/** Each may hold things of the kinds after it. */
const PILES: Pile[] = [
  {
    kind: 'executors',
    noun: 'executor',
    least: 5,
    count: ({ executors }) => executors.count,
    remedy: 'Make one pool when the program starts and share it, or close each one when its work is done.',
  },
  {
    kind: 'threads',
    noun: 'thread',
    least: 5,
    count: ({ workers }) => workers.alive,
    explained: ({ executors }) => executors.threads,
    remedy: 'Run the work on one pool that the program shares, or terminate() each Worker when its work is done.',
  },
  {
    kind: 'processes',
    noun: 'subprocess',
    least: 10,
    count: ({ open }) => open.processes,
    explained: ({ executors }) => executors.processes,
    remedy: 'Give each child a timeout, or kill() it when its work is done, and limit how many run at once.',
  },
  {
    kind: 'sockets',
    noun: 'socket',
    least: 25,
    count: ({ open }) => open.sockets,
    explained: forClients,
    remedy:
      'Close each connection, also after an error, and read every response to its end. Or share one client or agent.',
  },
  {
    kind: 'descriptors',
    noun: 'file descriptor',
    least: 25,
    count: ({ open }) => open.descriptors ?? 0,
    explained: (reading) => {
      const { open, workers, executors } = reading;
      const children =
        DESCRIPTORS.thread * workers.alive + DESCRIPTORS.process * Math.max(open.processes, executors.processes);
      return open.clients + forClients(reading) + open.sockets + open.ownClients + children;
    },
    remedy: 'Close each file in a finally block, and destroy a stream that is not read to its end.',
  },
  {
    kind: 'timers',
    noun: 'timer',
    least: 50,
    count: ({ open }) => open.timers,
    explained: forClients,
    remedy: 'Call clearInterval() or clearTimeout() when the work that a timer belongs to has ended.',
  },
];

/** Whether the lowest count of each slice is above that of the one before, by `least` in all. One step may be flat. */
function isGrowing(pile: Pile, process: ProcessEvidence, slices: number, sustainMs: number, least: number): boolean {
  const sliceMs = sustainMs / 2;
  const readings = process.resources.over(slices * sliceMs) ?? [];
  if (readings.length === 0 || riseOf(pile, process, slices * sliceMs) < least / 2) return false;
  const rises = (count: Pile['count']): boolean => {
    const floors: number[] = new Array(slices).fill(Infinity);
    for (const reading of readings) {
      const slice = Math.max(slices - 1 - Math.floor((readings[readings.length - 1].at - reading.at) / sliceMs), 0);
      floors[slice] = Math.min(floors[slice], count(reading));
    }
    const rise = floors[slices - 1] - floors[0];
    const isFlat = floors.slice(1).map((floor, index) => !(floor - floors[index] >= rise / slices / 4));
    const mayBeFlat = slices === SLICES.sure && !isFlat.at(-1) ? 1 : 0;
    return rise >= least && rise < Infinity && isFlat.filter(Boolean).length <= mayBeFlat;
  };
  return rises(pile.count) && rises((reading) => pile.count(reading) - (pile.explained?.(reading) ?? 0));
}

function riseOf(pile: Pile, { resources }: ProcessEvidence, windowMs: number): number {
  const readings = resources.upTo(windowMs);
  return pile.count(readings[readings.length - 1]) - pile.count(readings[0]);
}

function isNearLimit({ open, descriptorLimit }: Resources): boolean {
  return (open.descriptors ?? 0) >= NEAR_LIMIT * (descriptorLimit ?? Infinity);
}

export function pileLooks(process: ProcessEvidence, thresholds: HealthThresholds): Look[] {
  const leastOf = ({ least }: Pile): number => (least * (SLICES.suspect - 1)) / (SLICES.sure - 1);
  return PILES.filter((pile) => isGrowing(pile, process, SLICES.suspect, thresholds.sustainMs, leastOf(pile))).map(
    ({ kind }) => process.captures.traceLook(kind, process.snapshot.at, thresholds),
  );
}

/** The line that made another library's threads is on record without a trace. */
function makerOf(kind: PileKind, { executors }: ProcessEvidence): Origin | undefined {
  if (kind !== 'executors' && kind !== 'threads') return undefined;
  const made = executors.flatMap(({ snapshot: { foreign, threads } }) => {
    const place = foreign?.madeAt;
    return place ? (kind === 'threads' ? threads : threads.slice(0, 1)).map(() => place) : [];
  });
  const countOf = ({ url, line }: CodePlace): number => made.filter((it) => it.url === url && it.line === line).length;
  const place = highest(new Set(made.slice(-MOST_MAKERS)), countOf);
  if (!place || countOf(place) < FEWEST_MADE) return undefined;
  return { frames: [{ ...place, column: 0 }], share: countOf(place) / made.length, example: null, endsAfterMs: null };
}

function originIn(origin: Origin | null | undefined): string {
  if (origin === undefined) return '';
  if (origin === null) {
    return ' A trace of the main thread found no code that makes them, so it is probably a task, an addon or Node.js itself.';
  }
  const example = origin.example ? `, such as one for ${origin.example}` : '';
  return ` ${origin.share >= 0.5 ? 'Most of them are' : 'They are probably'} made by ${whereIn(origin.frames)}${example}.`;
}

const many = (count: number, noun: string): string => counted(count, noun).replace(/sss$/, 'sses');

export const pileUp: ProcessRule = {
  name: 'pile-up',
  check(process, thresholds) {
    const { sustainMs } = thresholds;
    const { captures, resources, piles: standing } = process;
    const latest = resources.upTo(0).at(-1);
    if (!latest) return undefined;
    const windowMs = (SLICES.sure * sustainMs) / 2;
    const originOf = ({ kind }: Pile): Origin | null | undefined => {
      const traced = captures.originOf(kind, latest.at, thresholds);
      // Another library's pool is first seen at its first task, which is where a trace finds it.
      return (kind === 'executors' || !traced ? makerOf(kind, process) : undefined) ?? traced;
    };
    const piles = PILES.filter((pile) => {
      if ((originOf(pile)?.endsAfterMs ?? Infinity) <= BRIEF_TIMERS * sustainMs) return false;
      if (standing.includes(pile.kind)) return riseOf(pile, process, windowMs) >= pile.least / 2;
      return !captures.isLookingAt(pile.kind) && isGrowing(pile, process, SLICES.sure, sustainMs, pile.least);
    });
    process.piles = piles.map(({ kind }) => kind);
    const [pile, ...others] = piles;
    const limit = isNearLimit(latest)
      ? `The process has ${counted(latest.open.descriptors ?? 0, 'file descriptor')} open, and at ` +
        `${latest.descriptorLimit} every new file and connection fails with EMFILE.`
      : '';
    if (!pile) {
      const origin = captures.originOf('descriptors', latest.at, thresholds) ?? undefined;
      const remedy = 'Close what is no longer needed, or raise the limit with ulimit -n.';
      const message = limit + originIn(origin);
      return limit
        ? { title: 'Near the limit on file descriptors', message, remedy, frames: origin?.frames }
        : undefined;
    }
    const origin = originOf(pile);
    const rise = (it: Pile): string => many(riseOf(it, process, windowMs), it.noun);
    const endsAfterMs = origin?.endsAfterMs;
    return {
      title: `${many(2, pile.noun).replace(/^2 (.)/, (_, first) => first.toUpperCase())} pile up`,
      message:
        `The process has ${many(pile.count(latest), pile.noun)} open, ${riseOf(pile, process, windowMs).toLocaleString('en-US')} ` +
        `more than ${lasting(windowMs)} ago, and the number grows steadily.${originIn(origin)}` +
        (endsAfterMs ? ` Each ends by itself after ${lasting(endsAfterMs)}, so it is a guess that they do harm.` : '') +
        (others.length > 0 ? ` It also gained ${listed(others.map(rise))}.` : '') +
        (limit && ` ${limit}`),
      remedy: pile.remedy + (captures.isOn || origin ? '' : ' Turn on captureStacks to see the line that makes them.'),
      frames: origin?.frames,
      guess: !origin || origin.share < 0.5 || Boolean(endsAfterMs),
    };
  },
};
