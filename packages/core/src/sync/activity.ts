// What the code on this thread waits for and holds. A holder in a deadlock is also a waiter, so it is enough for a
// thread to report both once it has waited long: taking a free lock tells nobody anything.
import { threadId } from 'node:worker_threads';
import { now } from '../support/clock.js';
import { LinkedList } from '../support/linked-list.js';
import { leftBehindError } from '../tasks/left-behind.js';
import type { TaskContext } from '../tasks/task-context.js';
import {
  type LockHold,
  type LockMode,
  type LockRequest,
  withdrawLockReport,
  writeLockReport,
} from '../transport/lock-reports.js';
import { threadIdOf } from './owners.js';
import type { Wait } from './wait.js';

/** Something that has an owner, so that waiting for it can be part of a deadlock. */
export interface Lockable {
  readonly title: string;
  /** The same on every thread. */
  id(): string;
  /** The live threads that hold it, as shared memory names them. */
  owners(): number[];
}

/** A lock that is held until it is unlocked. */
export interface HeldLock extends Lockable {
  /** Who on this thread holds it that way. */
  holds(): [task: TaskContext | undefined, mode: LockMode][];
}

/** The longest that any waiter sleeps. It bounds the delay in noticing a dead thread or an interrupt. */
export const LOOK_EVERY_MS = 20;
const REPORT_EVERY_MS = 250;
const MOST_ENTRIES = 128;
const LONGEST_NAME = 200;

/** The calls that have got what they waited for, and hold it while a function runs. */
export const scopes = new LinkedList<Wait>();
/** The locks that are held other than in a scope. It also keeps their counts from being collected. */
export const heldLocks = new Set<HeldLock>();
/** The open waits of each task, and of code outside any, oldest first. Async code may have several. */
const openWaits = new Map<TaskContext | undefined, LinkedList<Wait>>();
let lookedAt = 0;
let reportedAt = 0;

/** Shows the task as waiting. */
export function beginWait(wait: Wait): void {
  const open = openWaits.get(wait.task) ?? new LinkedList();
  openWaits.set(wait.task, open);
  open.push(wait);
  if (!wait.blocksThread) wait.task?.atEnd(failWaitsOf);
  wait.task?.setWaitingOn(wait.label);
}

function failWaitsOf(task: TaskContext): void {
  for (const wait of [...(openWaits.get(task) ?? [])]) {
    if (wait.endedTask) wait.fail?.(leftBehindError(task, wait.label));
  }
}

export function endWait(wait: Wait): void {
  const open = openWaits.get(wait.task) as LinkedList<Wait>;
  open.remove(wait);
  if (open.size === 0) openWaits.delete(wait.task);
  if (openWaits.size === 0) withdrawLockReport();
  wait.task?.setWaitingOn(open.first?.label);
}

/** For waiters to call as they go on waiting. It fires the signals of interrupted tasks, and renews the report. */
export function lookAround(): void {
  const time = now();
  if (time < lookedAt + LOOK_EVERY_MS / 2) return;
  lookedAt = time;
  for (const task of openWaits.keys()) task?.isInterrupted();
  if (time < reportedAt + REPORT_EVERY_MS) return;
  reportedAt = time;
  report(time);
}

function report(at: number): void {
  const longWaits = [...openWaits.values()]
    .flatMap((open) => [...open])
    .filter(({ since }) => at - since >= REPORT_EVERY_MS);
  if (longWaits.length === 0) {
    withdrawLockReport();
    return;
  }
  const holds = currentHolds();
  const holders = new Set(holds.map((hold) => hold.taskId));
  // A task that holds nothing is in no cycle unless it blocks the thread, so it is the first to be left out.
  const rank = (wait: Wait): number => Number(wait.blocksThread || holders.has(wait.task?.id));
  const waits = distinct(longWaits).sort((a, b) => rank(b) - rank(a));
  const requests = waits.slice(0, MOST_ENTRIES).map(requestOf);
  for (let most = MOST_ENTRIES; most > 0; most >>= 1) {
    if (writeLockReport({ threadId, at, requests: requests.slice(0, most), holds: holds.slice(0, 2 * most) })) return;
  }
}

/** The first of each task's calls for each side of each lock. */
function distinct(calls: Iterable<Wait>): Wait[] {
  const firsts = new Map<string, Wait>();
  for (const call of calls) {
    const key = call.lock && `${call.task?.id} ${call.mode} ${call.blocksThread} ${call.lock.id()}`;
    if (key && !firsts.has(key)) firsts.set(key, call);
  }
  return [...firsts.values()];
}

function currentHolds(): LockHold[] {
  const scoped = distinct(scopes).map(({ task, lock, mode }) => ({
    taskId: task?.id,
    lockId: (lock as Lockable).id(),
    mode,
  }));
  const unscoped = [...heldLocks].flatMap((lock) =>
    lock.holds().map(([task, mode]) => ({ taskId: task?.id, lockId: lock.id(), mode })),
  );
  return [...scoped, ...unscoped];
}

function requestOf(wait: Wait): LockRequest {
  const { task, mode, since, timeoutMs, blocksThread } = wait;
  const lock = wait.lock as Lockable;
  return {
    taskId: task?.id,
    lockId: lock.id(),
    lockName: lock.title.slice(0, LONGEST_NAME),
    mode,
    since,
    isTimed: timeoutMs < Infinity,
    blocksThread,
    holderThreadIds: lock.owners().map(threadIdOf),
  };
}
