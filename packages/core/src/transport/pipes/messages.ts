// What a process pool and a child tell each other, beside tasks and their results.
import type { TaskFunction } from '../../tasks/task.js';
import type { Boot, FromWorker, ReplyMessage, TaskNote } from '../messages.js';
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
  | ProcessBoot
  | { readonly type: 'function'; readonly fn: TaskFunction }
  | { readonly type: 'retire' }
  | ReplyMessage
  | ToChildTask;

/** About the task that has the frame's ticket. */
export type ToChildTask =
  /** The two answers to `ask`. */
  | { readonly type: 'go' | 'refuse' }
  | { readonly type: 'interrupt' }
  /** The reader of a stream has taken an item, or will take no more. */
  | { readonly type: 'item-read' | 'abandon' };

/** From the frame without a ticket. */
export type FromChild =
  | FromWorker
  | { readonly type: 'figures'; readonly heap: HeapFigures; readonly loopIdleMs: number; readonly gcMs: number }
  | Overgrown;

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

export type FromWatchdog =
  | Overgrown
  | { readonly type: 'usage'; readonly rssBytes: number; readonly cpuMs: number }
  /** The newest report of a task that makes too many for the pipe. */
  | { readonly type: 'flood-report'; readonly ticket: number; readonly time: number; readonly base64: string }
  | {
      readonly type: 'inspected';
      readonly id: number;
      readonly reply: { result?: unknown; error?: { message: string } };
    };

export type ToWatchdog =
  | { readonly type: 'limit'; readonly maxRssBytes: number }
  /** A call of the DevTools protocol on the child's main thread. The first call of a session opens it. */
  | {
      readonly type: 'inspect';
      readonly session: number;
      readonly id: number;
      readonly method: string;
      readonly params?: object;
    }
  | { readonly type: 'disconnect'; readonly session: number };

/** From a child's main thread to its watchdog: the `ReportCell` of a task, or none once the task has ended. */
export interface FloodNews {
  readonly ticket: number;
  readonly cell: SharedArrayBuffer | undefined;
}

/** Makes a reader of the bytes between a pool and a watchdog. */
export function jsonLines<Message>(hear: (message: Message) => void): (bytes: Buffer) => void {
  const decoder = new (process.getBuiltinModule('node:string_decoder').StringDecoder)();
  let unfinished = '';
  return (bytes) => {
    const lines = decoder.write(bytes).split('\n');
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop() as string;
    for (const line of lines) hear(JSON.parse(line));
  };
}
