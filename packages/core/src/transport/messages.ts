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

/** When a thread asks to be replaced. */
export interface RecycleLimits {
  readonly tasks: number | undefined;
  readonly heapMb: number | undefined;
}

/** The size of each standard stream that is a terminal. */
export type Terminals = Partial<Record<'stdout' | 'stderr', { readonly columns: number; readonly rows: number }>>;

/** The first message to a new thread. */
export interface Boot {
  readonly index: number;
  readonly port: MessagePort;
  readonly slots: SharedArrayBuffer;
  readonly capacity: number;
  readonly parking: SharedArrayBuffer;
  readonly busy: SharedArrayBuffer;
  readonly notifier: SharedArrayBuffer;
  readonly memory: SharedArrayBuffer;
  readonly tasksPerThread: number;
  readonly spinMs: number;
  readonly recycle: RecycleLimits | undefined;
  readonly setup: ThreadHook | undefined;
  readonly teardown: ThreadHook | undefined;
  readonly terminals: Terminals;
  readonly forkJoin?: ForkJoinBoot;
}

export type SharingMessage =
  | { readonly type: 'share'; readonly id: number; readonly buffer: SharedArrayBuffer }
  /** From the main thread, it says what the buffers weigh in the catalog. */
  | { readonly type: 'forget'; readonly ids: readonly number[]; readonly weight?: number };

/** A task's call of a function that its pool exposes. */
export interface CallMessage {
  readonly type: 'call';
  readonly id: number;
  readonly name: string;
  readonly parcel: Parcel;
  /** Of the call's span. */
  readonly carrier: unknown;
}

export interface ReplyMessage {
  readonly type: 'reply';
  readonly id: number;
  readonly succeeded: boolean;
  readonly parcel: Parcel;
}

export type ToWorker =
  | ReplyMessage
  | { readonly type: 'function'; readonly fn: TaskFunction }
  | SharingMessage
  /** The answer to a request: start the task, with whatever its slot could not hold. */
  | { readonly type: 'go'; readonly slot: number; readonly parcel: Partial<Parcel> }
  /** The other answer to a request: fail the task, as its arguments could not be sent. */
  | { readonly type: 'refuse'; readonly slot: number; readonly reason: string }
  | { readonly type: 'interrupt'; readonly slot: number };

/** What a thread says about one task. */
export type TaskNote =
  /** What shared memory could not hold of the result: either its bytes, or all that they refer to. */
  | { readonly type: 'result'; readonly parcel: Partial<Parcel> }
  | { readonly type: 'item'; readonly parcel: Parcel }
  | { readonly type: 'report'; readonly parcel: Parcel; readonly time: number }
  | { readonly type: 'report-cell'; readonly buffer: SharedArrayBuffer; readonly shared: Parcel['shared'] }
  /** The thread has taken the task, and must load its module first. */
  | { readonly type: 'loading'; readonly time: number }
  /** The task has called `stopRepeating()`. */
  | { readonly type: 'last-run' }
  | { readonly type: 'spans'; readonly spans: unknown };

export interface TaskMessage {
  readonly type: 'task';
  readonly slot: number;
  /** Tells the task from a later one in the same slot. */
  readonly serial: number;
  readonly note: TaskNote;
}

/** About a process that the thread has started. `released`: it was detached and unreferenced, to outlive its parent. */
export interface ChildMessage {
  readonly type: 'child';
  readonly pid: number;
  readonly state: 'running' | 'released' | 'ended';
}

export type FromWorker =
  | CallMessage
  | ChildMessage
  /** What tasks have counted in prom-client since the last such message. */
  | { readonly type: 'metrics'; readonly increases: unknown }
  | { readonly type: 'ready' }
  | SharingMessage
  /** The thread has entered `managedBlock`. It says so again only once the main thread has asked it to. */
  | { readonly type: 'blocked' }
  /** A fork could not be offered to other threads. */
  | { readonly type: 'fork-pinned'; readonly exportName: string; readonly reason: string }
  /** A fork that nobody joined has failed, or a call to the host that nobody waits for. */
  | { readonly type: 'fork-failed' | 'call-failed'; readonly error: Parcel }
  /** The thread has reached a recycle limit and takes no more tasks. */
  | { readonly type: 'recycling'; readonly tasksInHand: number }
  /** The thread has run its teardown, and is held up by writes or other requests. */
  | { readonly type: 'lingering' }
  | {
      readonly type: 'output';
      readonly stream: 'stdout' | 'stderr';
      readonly chunk: string | Uint8Array;
      readonly encoding: BufferEncoding;
    }
  /** `dying`: the setup has failed, or an error went uncaught. `exiting`: a task has called `process.exit`. */
  | { readonly type: 'dying' | 'exiting' | 'teardown-failed'; readonly error: Parcel }
  | TaskMessage;
