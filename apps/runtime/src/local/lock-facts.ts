import { lockWaits } from '@forkline/core/observe';
import type { LockWait } from '@forkline/facts';
import { epochMs } from './times.js';

const MOST_WAITS = 200;

/** The longest waits for locks in this process. */
export function readLockWaits(): LockWait[] {
  return lockWaits()
    .sort((a, b) => a.since - b.since)
    .slice(0, MOST_WAITS)
    .map(({ threadId, taskId, lockName, mode, since, seenAt, isTimed, blocksThread, holders }) => ({
      threadId,
      taskId: taskId ?? null,
      lock: lockName,
      mode,
      sinceAt: epochMs(since),
      seenAt: epochMs(seenAt),
      isTimed,
      blocksThread,
      holders: holders.map((holder) => ({ threadId: holder.threadId, taskId: holder.taskId ?? null })),
    }));
}
