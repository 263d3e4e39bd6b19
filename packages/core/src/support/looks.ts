// Keeps the inspection of a thread and its termination apart. V8 can drop a termination that lands while the inspector
// runs code on the thread, and Node 20 can then abort the process.
import { acrossCopies } from './copies.js';

interface Looks {
  open: number;
  /** Set once the thread is to be terminated. */
  terminate?: () => void;
}

const byThreadId = acrossCopies('looks', () => new Map<number, Looks>());

function looksInto(threadId: number): Looks {
  const looks = byThreadId.get(threadId) ?? { open: 0 };
  byThreadId.set(threadId, looks);
  return looks;
}

/** Runs `look`, and holds the thread's termination back meanwhile. Gives `undefined` if that has been asked for. */
export async function lookInto<T>(threadId: number, look: () => Promise<T>): Promise<T | undefined> {
  if (byThreadId.get(threadId)?.terminate) return undefined;
  const looks = looksInto(threadId);
  looks.open++;
  try {
    return await look();
  } finally {
    if (--looks.open === 0) {
      if (looks.terminate) looks.terminate();
      else forgetLooks(threadId);
    }
  }
}

/** Refuses new looks into the thread, and calls `terminate` once the open ones are over. */
export function afterLooks(threadId: number, terminate: () => void): void {
  const looks = looksInto(threadId);
  looks.terminate = terminate;
  if (looks.open === 0) terminate();
}

/** Call when the thread has exited. */
export function forgetLooks(threadId: number): void {
  byThreadId.delete(threadId);
}
