import type { CodePlace } from './inspection.js';

/** Threads that Forkline did not make, and only watches: those of one pool, or else those that one line made. */
export interface ForeignView {
  /** The package that made them, such as `piscina`. `null` if the application did, or it is not known. */
  library: string | null;
  /** The application's line that led to the first of them. */
  madeAt: CodePlace | null;
  /** Whether their tasks can be seen. If not, no task is counted, and a thread is busy while it computes. */
  seesTasks: boolean;
  /** Whether some were made before the monitor, which knows neither who made those nor what they did until then. */
  isEarlier: boolean;
  /** The threads that have worked for `ms` with no task to be seen, no idle event loop and no message to their maker. */
  restless: { threadId: number; ms: number }[];
}

/** What cannot be seen of them, as a sentence. Empty if that is nothing. */
export function unseenOf({ seesTasks, isEarlier }: ForeignView): string {
  if (isEarlier && seesTasks) return 'It was made before the monitor, so earlier tasks are not counted.';
  if (isEarlier) return 'These threads were made before the monitor, so their maker and their tasks are not known.';
  return seesTasks ? '' : 'Only the load of these threads can be seen, and no tasks.';
}
