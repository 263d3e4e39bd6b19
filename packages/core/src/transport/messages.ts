// What goes by message rather than through shared memory. A message is always posted before the write to shared
// memory that refers to it, so the reader can fetch it at once with `receiveMessageOnPort`.
import type { MessagePort } from 'node:worker_threads';
import type { TaskFunction } from '../tasks/task.js';
import type { Parcel } from './codec/parcel.js';

/** A task that runs on every thread, outside the queue. */
export interface ThreadHook {
  readonly fn: TaskFunction;
  readonly args: Parcel;
}

/** Goes after a task's arguments in place of the bare trace carrier, when its future has an id of its own. */
export interface Aliased {
  readonly alias: string;
  readonly carrier: unknown;
}

/** What a thread of a fork/join pool is told in addition. */
export interface ForkJoinBoot {
  readonly workers: SharedArrayBuffer;
  readonly deques: SharedArrayBuffer;
  /** The name of the pool's `BroadcastChannel`. */
  readonly channel: string;
  readonly asyncMode: boolean;
  readonly copyArguments: boolean;
  readonly traceForks: boolean;
}

/** The first message to a new thread. */
export interface Boot {
  readonly index: number;
  readonly port: MessagePort;
  readonly slots: SharedArrayBuffer;
  readonly parking: SharedArrayBuffer;
  readonly notifier: SharedArrayBuffer;
  readonly memory: SharedArrayBuffer;
  readonly tasksPerThread: number;
  readonly spinMs: number;
  readonly setup: ThreadHook | undefined;
  readonly teardown: ThreadHook | undefined;
  readonly forkJoin?: ForkJoinBoot;
}

export type SharingMessage =
  | { readonly type: 'share'; readonly id: number; readonly buffer: SharedArrayBuffer }
  | { readonly type: 'forget'; readonly ids: readonly number[] };

export type ToWorker =
  | { readonly type: 'function'; readonly fn: TaskFunction }
  | SharingMessage
  /** The answer to a request: start the task, with whatever its slot could not hold. */
  | { readonly type: 'go'; readonly slot: number; readonly parcel: Partial<Parcel> }
  | { readonly type: 'interrupt'; readonly slot: number };

/** What a thread says about one task. */
export type TaskNote =
  /** What shared memory could not hold of the result: either its bytes, or all that they refer to. */
  | { readonly type: 'result'; readonly parcel: Partial<Parcel> }
  | { readonly type: 'item'; readonly parcel: Parcel }
  | { readonly type: 'report'; readonly parcel: Parcel; readonly time: number }
  | { readonly type: 'report-cell'; readonly buffer: SharedArrayBuffer }
  | { readonly type: 'spans'; readonly spans: unknown };

export interface TaskMessage {
  readonly type: 'task';
  readonly slot: number;
  /** Tells the task from a later one in the same slot. */
  readonly serial: number;
  readonly note: TaskNote;
}

export type FromWorker =
  | { readonly type: 'ready' }
  | SharingMessage
  /** The thread has entered or left `managedBlock`. */
  | { readonly type: 'blocked'; readonly change: 1 | -1 }
  /** `dying`: the setup has failed, or an error went uncaught. */
  | { readonly type: 'dying' | 'teardown-failed'; readonly error: Parcel }
  | TaskMessage;
