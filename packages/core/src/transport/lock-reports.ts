// What each thread that has waited long says of its locks, where any thread can read it without asking.
//
// A thread owns one cell while it has something to say. The cell's version is odd during a write, so a reader can tell
// a torn copy and look again. The cells of ended threads are ignored, and free to be taken.
import { getEnvironmentData, setEnvironmentData, threadId } from 'node:worker_threads';
import { hasEnded } from './ended-threads.js';

/** `permits` is a loan from a semaphore, which any of its holders, or a `release` by anybody, can satisfy. */
export type LockMode = 'read' | 'write' | 'permits';

/** A lock that a task holds. Code outside any task has no `taskId`. */
export interface LockHold {
  readonly taskId?: string | undefined;
  /** The same on every thread, and never that of another lock. */
  readonly lockId: string;
  readonly mode: LockMode;
}

/** A task's oldest wait for one side of a lock. */
export interface LockRequest extends LockHold {
  /** Such as `Mutex "accounts"`. */
  readonly lockName: string;
  readonly since: number;
  /** Whether a timeout will end it. */
  readonly isTimed: boolean;
  /** Whether it is a `...Sync` call, which holds up every task of its thread. */
  readonly blocksThread: boolean;
  readonly holderThreadIds: readonly number[];
}

export interface LockReport {
  readonly threadId: number;
  readonly at: number;
  readonly requests: readonly LockRequest[];
  readonly holds: readonly LockHold[];
}

const KEY = 'forkline.lockReports';
/** Only the pages that are touched take memory. */
const CELLS = 512;
const CELL_BYTES = 16_384;
const MOST_LOOKS = 3;

enum Word {
  /** The thread's id plus one, or 0. */
  Owner,
  Version,
  Length,
  Count,
}

const TEXTS_AT = 4 * Word.Count * CELLS;

let table: { words: Int32Array; bytes: Buffer } | undefined;
let ownCell: number | undefined;

/** Call before creating a thread, so that it inherits the table. */
export function openLockReports(): { words: Int32Array; bytes: Buffer } {
  if (!table) {
    const buffer = (getEnvironmentData(KEY) ??
      new SharedArrayBuffer(TEXTS_AT + CELLS * CELL_BYTES)) as SharedArrayBuffer;
    setEnvironmentData(KEY, buffer);
    table = { words: new Int32Array(buffer), bytes: Buffer.from(buffer) };
  }
  return table;
}

function isLive(owner: number): boolean {
  return owner !== 0 && !hasEnded(owner - 1);
}

function claimCell(words: Int32Array): number | undefined {
  for (let cell = 0; cell < CELLS; cell++) {
    const at = cell * Word.Count + Word.Owner;
    const owner = Atomics.load(words, at);
    if (!isLive(owner) && Atomics.compareExchange(words, at, owner, threadId + 1) === owner) return cell;
  }
  return undefined;
}

/** Replaces this thread's report. Returns false, and changes nothing, if it is too long. */
export function writeLockReport(report: LockReport): boolean {
  const text = Buffer.from(JSON.stringify(report));
  if (text.length > CELL_BYTES) return false;
  const { words, bytes } = openLockReports();
  ownCell ??= claimCell(words);
  if (ownCell === undefined) return true;
  const at = ownCell * Word.Count;
  Atomics.or(words, at + Word.Version, 1);
  words[at + Word.Length] = text.copy(bytes, TEXTS_AT + ownCell * CELL_BYTES);
  Atomics.add(words, at + Word.Version, 1);
  return true;
}

export function withdrawLockReport(): void {
  if (ownCell === undefined) return;
  const { words } = openLockReports();
  Atomics.or(words, ownCell * Word.Count + Word.Version, 1);
  Atomics.store(words, ownCell * Word.Count + Word.Owner, 0);
  ownCell = undefined;
}

/** The reports of all live threads. */
export function readLockReports(): LockReport[] {
  const { words, bytes } = openLockReports();
  const reports: LockReport[] = [];
  for (let cell = 0; cell < CELLS; cell++) {
    const [at, start] = [cell * Word.Count, TEXTS_AT + cell * CELL_BYTES];
    for (let look = 0; look < MOST_LOOKS && isLive(Atomics.load(words, at + Word.Owner)); look++) {
      const version = Atomics.load(words, at + Word.Version);
      const text = bytes.toString('utf8', start, start + words[at + Word.Length]);
      if (version & 1 || version !== Atomics.load(words, at + Word.Version) || !text) continue;
      reports.push(JSON.parse(text));
      break;
    }
  }
  return reports;
}
