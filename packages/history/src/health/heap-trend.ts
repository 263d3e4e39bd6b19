// Tells whether a thread's memory grows, from readings that include garbage.
import type { Resources, ThreadHeap } from '@forkline/facts';
import { median } from './activity.js';
import type { Readings } from './readings.js';

export const MB = 2 ** 20;
export const LEAST_BYTES_A_SECOND = 0.5 * MB;
/** Growth is judged by the lowest reading of each slice, which is nearest to what a collection would leave. */
const SLICE_SUSTAINS = 0.4;
/** Garbage can pile up by this much before V8 collects it, and to this many times the height of the last pile. */
const GARBAGE = { bytes: 24 * MB, times: 1.25 };

/** With much garbage the whole heap is too noisy, and with little the old generation grows in rare steps. */
const MEASURES = ['heapOldBytes', 'heapUsedBytes', 'externalBytes'] as const;
type Measure = (typeof MEASURES)[number];

/** How many slices of growth are worth a profile, and how many are worth a warning where there can be none. */
export const SLICES = { suspect: 3, sure: 6 };
/** The least growth of the main thread's old generation that is worth a profile. */
const LEAST_MAIN_BYTES = 4 * MB;

export interface Heaps {
  readonly at: number;
  readonly threads: ThreadHeap[];
}

export interface Growth {
  thread: ThreadHeap;
  /** Whether it is buffers that grow, and not the heap. */
  isExternal: boolean;
  bytesPerSecond: number;
  /** Whether it is more than garbage would explain. */
  isLarge: boolean;
}

/** Growth that was judged to be a leak, as it last was. */
export interface Leak extends Growth {
  isGrowing: boolean;
  grewAt: number;
}

export const memoryOf = ({ heapOldBytes, heapUsedBytes, externalBytes }: ThreadHeap): number =>
  (heapOldBytes ?? heapUsedBytes ?? 0) + (externalBytes ?? 0);

function valueIn({ threads }: Heaps, threadId: number, measure: Measure): number {
  return threads.find((thread) => thread.threadId === threadId)?.[measure] ?? Infinity;
}

/** The steady rise of `floors` in a second, or 0 if more than `dips` of their steps are no rise. */
function steadyRate(floors: number[], sliceMs: number, dips: number): number {
  const rates = floors.slice(1).map((floor, index) => ((floor - floors[index]) * 1_000) / sliceMs);
  const overall = rates.reduce((total, rate) => total + rate, 0) / rates.length;
  const typical = median(rates);
  const flat = rates.filter((rate) => rate < LEAST_BYTES_A_SECOND).length;
  // A cache that has filled up grew too, and has stopped.
  const goesOn = Math.max(...rates.slice(-2)) >= typical / 2;
  return Number.isFinite(overall) && flat <= dips && goesOn && overall >= typical / 3 ? typical : 0;
}

type Kept<Reading extends Heaps> = Pick<Readings<Reading>, 'over' | 'upTo'>;

export class HeapTrend {
  readonly #readings: Kept<Heaps>;
  readonly #sliceMs: number;
  /** Each thread's memory at the last reading, and the most that it has had just before a collection. */
  #piles = new Map<number, { last: number; highest: number }>();

  constructor(readings: Kept<Heaps>, sustainMs: number) {
    this.#readings = readings;
    this.#sliceMs = SLICE_SUSTAINS * sustainMs;
  }

  add({ threads }: Heaps): void {
    const piles = threads.map((thread) => {
      const { last = 0, highest = 0 } = this.#piles.get(thread.threadId) ?? {};
      const bytes = memoryOf(thread);
      return [
        thread.threadId,
        { last: bytes, highest: bytes < 0.9 * last ? Math.max(highest, last) : highest },
      ] as const;
    });
    this.#piles = new Map(piles);
  }

  /** Growth that is worth a profile. */
  suspects(): Growth[] {
    return this.growing(SLICES.suspect, 0);
  }

  /** Growth that is worth a warning without one. */
  evident(): Growth[] {
    return this.growing(SLICES.sure, 1).filter(({ isLarge }) => isLarge);
  }

  /** The threads whose memory rose through the last `slices` slices, but for `dips` of them. The fastest comes first. */
  growing(slices: number, dips: number): Growth[] {
    const window = this.#readings.over(slices * this.#sliceMs) ?? [];
    const growthOf = (thread: ThreadHeap): Growth[] => {
      for (const measure of MEASURES) {
        const bytesPerSecond = steadyRate(this.#floors(window, slices, thread.threadId, measure), this.#sliceMs, dips);
        if (bytesPerSecond > 0) {
          return [
            {
              thread,
              isExternal: measure === 'externalBytes',
              bytesPerSecond,
              isLarge: this.isLarge(thread, measure),
            },
          ];
        }
      }
      return [];
    };
    return (window.at(-1)?.threads ?? []).flatMap(growthOf).sort((a, b) => b.bytesPerSecond - a.bytesPerSecond);
  }

  #floors(window: Heaps[], slices: number, threadId: number, measure: Measure): number[] {
    const floors: number[] = new Array(slices).fill(Infinity);
    for (const reading of window) {
      const slice = Math.max(slices - 1 - Math.floor((window[window.length - 1].at - reading.at) / this.#sliceMs), 0);
      floors[slice] = Math.min(floors[slice], valueIn(reading, threadId, measure));
    }
    return floors;
  }

  protected isLarge(thread: ThreadHeap, measure: Measure): boolean {
    const lowest = Math.min(
      ...this.#readings.upTo(Infinity).map((reading) => valueIn(reading, thread.threadId, measure)),
    );
    const lastPile = this.#piles.get(thread.threadId)?.highest ?? 0;
    return (thread[measure] ?? 0) - lowest >= GARBAGE.bytes && memoryOf(thread) >= GARBAGE.times * lastPile;
  }
}

type MainHeap = Resources & { recordBytes: number };

/**
 * A profile's two collections hold up every request, and a healthy service's old generation fills with garbage for
 * minutes on end. So the main thread needs more evidence than a worker.
 */
export class MainHeapTrend extends HeapTrend {
  readonly #readings: Kept<MainHeap>;
  readonly #windowMs: number;

  constructor(readings: Kept<MainHeap>, sustainMs: number) {
    super(readings, sustainMs);
    this.#readings = readings;
    this.#windowMs = 2 * sustainMs;
  }

  override suspects(): Growth[] {
    const readings = this.#readings.over(this.#windowMs);
    if (!readings) return [];
    const [first, middle, last] = [0, readings.length >> 1, readings.length - 1].map((index) => readings[index]);
    // The monitor's own records of a busy pool would pass for a leak.
    const riseFrom = ({ threads, recordBytes }: MainHeap): number =>
      (last.threads[0].heapOldBytes ?? 0) -
      (threads[0].heapOldBytes ?? 0) -
      Math.max(last.recordBytes - recordBytes, 0);
    const least = Math.max(LEAST_MAIN_BYTES, (LEAST_BYTES_A_SECOND * this.#windowMs) / 1_000);
    if (riseFrom(first) < least) return [];
    const steady = super.suspects();
    if (steady.length > 0 || riseFrom(middle) < least / 2) return steady;
    const bytesPerSecond = (1_000 * riseFrom(first)) / (last.at - first.at);
    return [
      {
        thread: last.threads[0],
        isExternal: false,
        bytesPerSecond,
        isLarge: this.isLarge(last.threads[0], 'heapOldBytes'),
      },
    ];
  }

  /** Only growth that has outlived a full collection. */
  override evident(): Growth[] {
    const readings = this.#readings.upTo(this.#windowMs);
    return readings.at(-1)?.main.fullCollections === readings[0]?.main.fullCollections ? [] : super.evident();
  }
}
