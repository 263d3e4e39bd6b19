import type { Sample } from '@forkline/facts';

const FINE = { stepMs: 1_000, reachMs: 300_000 };
const COARSE_STEP_MS = 10_000;

/** The heaps of a process's threads at one moment. */
export interface HeapPoint {
  readonly at: number;
  /** The main thread is 0. `oldBytes` leaves out the young generation, which is mostly garbage. */
  readonly threads: readonly { threadId: number; usedBytes: number; oldBytes: number | null }[];
}

export const DEFAULT_HEAP_POINT: HeapPoint = { at: 0, threads: [{ threadId: 0, usedBytes: 0, oldBytes: null }] };

export function heapPointOf({ process, executors }: Sample): HeapPoint {
  // A sample may have several snapshots of one executor, of which the last is the latest.
  const threads = [...new Map(executors.map(({ snapshot }) => [snapshot.id, snapshot])).values()]
    .flatMap((snapshot) => snapshot.threads)
    .flatMap(({ threadId, heapUsedBytes: usedBytes, heapOldBytes: oldBytes }) =>
      usedBytes === null ? [] : [{ threadId, usedBytes, oldBytes }],
    );
  const main = { threadId: 0, usedBytes: process.main.vitals.heapUsedBytes, oldBytes: null };
  return { at: process.at, threads: [main, ...threads] };
}

/** Adds `point` unless the last one is of the same period or a later one. */
function append(points: HeapPoint[], point: HeapPoint, stepMs: number): void {
  if (Math.floor(point.at / stepMs) > Math.floor((points.at(-1)?.at ?? 0) / stepMs)) points.push(point);
}

/** The last `reachMs` of a process's heaps: a point each second for five minutes, and before that one in ten. */
export class HeapHistory {
  readonly #coarse: HeapPoint[] = [];
  readonly #fine: HeapPoint[] = [];
  readonly #reachMs: number;

  constructor(reachMs: number) {
    this.#reachMs = reachMs;
  }

  add(point: HeapPoint): void {
    append(this.#fine, point, FINE.stepMs);
    while (this.#fine[0]?.at < point.at - FINE.reachMs) {
      append(this.#coarse, this.#fine.shift() as HeapPoint, COARSE_STEP_MS);
    }
    while (this.#coarse[0]?.at < point.at - this.#reachMs) this.#coarse.shift();
  }

  /** Oldest first. */
  after(at: number): HeapPoint[] {
    return [...this.#coarse, ...this.#fine].filter((point) => point.at > at);
  }
}
