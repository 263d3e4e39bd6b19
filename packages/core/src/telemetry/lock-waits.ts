import { now } from '../support/clock.js';
import { type LockMode, type LockReport, type LockRequest, readLockReports } from '../transport/lock-reports.js';

/** A thread renews its report several times within this, unless it has gone on to compute. */
const STALE_AFTER_MS = 2000;

export interface LockHolderFacts {
  /** Node's `threadId`: 0 is the main thread. */
  readonly threadId: number;
  /** Known if some task of that thread has itself waited long, as is so in a deadlock. Code outside a task has none. */
  readonly taskId: string | undefined;
  readonly mode: LockMode | undefined;
}

/** A wait of at least a quarter of a second for a lock, a key of a map that is being computed, or lent permits. */
export interface LockWaitFacts extends Omit<LockRequest, 'holderThreadIds'> {
  readonly threadId: number;
  /** When the thread last saw that it still waits. */
  readonly seenAt: number;
  /** A reader that stands back for a waiting writer has the other readers here. */
  readonly holders: readonly LockHolderFacts[];
}

function holdersOf({ lockId, holderThreadIds }: LockRequest, reports: readonly LockReport[]): LockHolderFacts[] {
  return holderThreadIds.flatMap((threadId): LockHolderFacts[] => {
    const holds = reports.flatMap((report) => (report.threadId === threadId ? report.holds : []));
    const holders = holds
      .filter((hold) => hold.lockId === lockId)
      .map(({ taskId, mode }) => ({ threadId, taskId, mode }));
    return holders.length > 0 ? holders : [{ threadId, taskId: undefined, mode: undefined }];
  });
}

/** The long waits for locks on all threads of this process, whichever pool they belong to. */
export function lockWaits(): LockWaitFacts[] {
  const reports = readLockReports().filter(({ at }) => now() - at < STALE_AFTER_MS);
  return reports.flatMap(({ threadId, at, requests }) =>
    requests.map((request) => {
      const { holderThreadIds: _, ...wait } = request;
      return { ...wait, threadId, seenAt: at, holders: holdersOf(request, reports) };
    }),
  );
}
