import type { HeapQuery } from '../api/inputs.js';
import { conflict } from '../api/refusals.js';
import type { Scope } from '../processes/scope.js';
import type { HeapHistoryView } from '../views/index.js';

const RETAINED_FOR_MS = 10_000;

export function heapHistoryView(scope: Scope, { threadId, windowMs }: HeapQuery): HeapHistoryView {
  if (scope.present.length > 1) throw conflict('Each process numbers its own threads. Name one with "process".');
  const history = scope.present[0]?.history;
  const points = (history?.heaps.after(history.snapshot.at - windowMs) ?? []).flatMap(({ at, threads }) =>
    threads.filter((thread) => thread.threadId === threadId).map((thread) => ({ at, ...thread })),
  );
  const lowestUntil = (index: number): number => {
    let lowest = Infinity;
    for (let back = index; points[back]?.at >= points[index].at - RETAINED_FOR_MS; back--) {
      lowest = Math.min(lowest, points[back].oldBytes ?? points[back].usedBytes);
    }
    return lowest;
  };
  const threads = history?.live().flatMap(({ snapshot }) => snapshot.threads);
  const owner = threadId === 0 ? history?.snapshot.main : threads?.find((thread) => thread.threadId === threadId);
  return {
    at: points.map(({ at }) => at),
    usedBytes: points.map(({ usedBytes }) => usedBytes),
    retainedBytes: threadId === 0 ? null : points.map((_, index) => lowestUntil(index)),
    limitBytes: owner?.heapLimitBytes ?? null,
  };
}
