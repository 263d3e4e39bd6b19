// What a process pool and a child tell each other, beside tasks and their results.
import type { TaskFunction } from '../../tasks/task.js';
import type { Boot, FromWorker, TaskNote } from '../messages.js';
import type { HeapFigures } from '../thread-memory.js';

/** The child's descriptors, after the standard three. */
export enum Fd {
  Down = 3,
  /** The child's writes to it block, so that what it has said outlives a crash. */
  Up,
  /** The watchdog's, both ways: a line of JSON for each message. */
  Watchdog,
  Ledger,
}

/** The first message to a new child. */
export interface ProcessBoot extends Pick<Boot, 'tasksPerThread' | 'recycle' | 'setup' | 'teardown' | 'terminals'> {
  readonly type: 'boot';
  readonly maxRssBytes: number;
  readonly oldGenerationMb: number | undefined;
  readonly workerData: unknown;
}

export type ToChild =
  ProcessBoot | { readonly type: 'function'; readonly fn: TaskFunction } | { readonly type: 'retire' } | ToChildTask;

/** About the task that has the frame's ticket. */
export type ToChildTask =
  /** The two answers to `ask`. */
  | { readonly type: 'go' | 'refuse' }
  | { readonly type: 'interrupt' }
  /** The reader of a stream has taken an item, or will take no more. */
  | { readonly type: 'item-read' | 'abandon' };

/** From the frame without a ticket. */
export type FromChild =
  FromWorker | { readonly type: 'figures'; readonly heap: HeapFigures; readonly loopIdleMs: number } | Overgrown;

/** About the task that has the frame's ticket. */
export type FromChildTask =
  | TaskNote
  /** The child has taken a gated task and loaded its module, and asks whether to start it. */
  | { readonly type: 'ask' }
  | { readonly type: 'waiting'; readonly on: string | undefined };

/** The child has passed `maxRssMb`, and is killing itself. */
export interface Overgrown {
  readonly type: 'overgrown';
  readonly rssBytes: number;
}

export type FromWatchdog = Overgrown | { readonly type: 'usage'; readonly rssBytes: number; readonly cpuMs: number };
