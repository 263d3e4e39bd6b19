import type { ExecutorService, ThreadOptions, ThreadPoolExecutor, ThreadPoolOptions } from 'forkline';
import { Journal } from '../../support/journal.js';
import { untilRunning } from '../../support/pool.js';

/** A kind of executor under test. */
export interface Subject {
  /** One with a single thread, which is stopped when the test ends. */
  create(options?: { onError?: (error: unknown) => void; expose?: ThreadOptions['expose'] }): ExecutorService;
  /** What it cannot do, of those in `refusing.ts`. */
  refuses?: string[];
  /** Resolves once all that was said to the executor so far has reached its queue. */
  caughtUp?(executor: ExecutorService): Promise<void>;
}

/** Makes a pool with workers of its own, which is stopped when the test ends. */
export type PoolSubject = (
  workers: number,
  options?: Omit<ThreadOptions, 'spinMs' | 'worker'>,
) => Omit<ThreadPoolExecutor, 'configure' | 'remove'>;

export type ResizableSubject = (options: ThreadPoolOptions) => ThreadPoolExecutor;

/** An executor whose only thread is held by a task, until the journal is opened. */
export async function occupied(subject: Subject) {
  const executor = subject.create();
  const journal = new Journal();
  const held = executor.submit(journal.hold());
  await journal.has('held');
  await untilRunning(held);
  const release = async () => {
    await subject.caughtUp?.(executor);
    journal.open();
  };
  return { executor, journal, held, release };
}
