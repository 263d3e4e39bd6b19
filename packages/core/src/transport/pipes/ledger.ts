// What a process pool and one child must agree on at once, without the event loop of either: a small file that both have
// open. It stands in for the shared memory of a thread pool.
//
// Tasks are sent ahead with rising tickets, and the child takes them in order. It writes its claim, and then reads the
// verdict. To take tasks back, the pool writes that it is deciding, reads the claim, and writes which tickets are void.
// Each writes before it reads, so the pool sees the claim or the child waits for the verdict: a task is run or taken
// back, never both.
import { closeSync, openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import { join } from 'node:path';

/** A record is two numbers, twice: a read may overlap a write, and is repeated until the copies agree. */
enum At {
  /** The ticket, and when its task started: 0 if the pool decides that, and negative once it has returned a promise. */
  Claim = 0,
  /** Tickets above the first number, up to the second, are void. */
  Verdict = 32,
  /** The tickets of the tasks that are interrupted. */
  Interrupts = 64,
}

const RECORD_BYTES = 32;
const DECIDING = -1;

/** Linux has a folder in memory, which can be written even where the root is read-only. */
function openUnlinked(): number {
  const temporary = process.getBuiltinModule('node:os').tmpdir();
  let failure: unknown;
  for (const folder of process.platform === 'linux' ? ['/dev/shm', temporary] : [temporary]) {
    let fd: number | undefined;
    try {
      const path = join(folder, `forkline-${process.pid}-${Math.random().toString(36).slice(2)}`);
      fd = openSync(path, 'wx+', 0o600);
      unlinkSync(path);
      writeSync(fd, new Uint8Array(At.Interrupts));
      return fd;
    } catch (error) {
      if (fd !== undefined) closeSync(fd);
      failure = error;
    }
  }
  throw new Error(
    `it needs a temporary file (${(failure as Error).message}). Set TMPDIR to a folder that can be written`,
  );
}

abstract class Ledger {
  fd: number;
  readonly #record = new Float64Array(RECORD_BYTES / 8);

  constructor(fd: number) {
    this.fd = fd;
  }

  protected write(at: At, first: number, second: number): void {
    const record = this.#record;
    record[0] = record[2] = first;
    record[1] = record[3] = second;
    writeSync(this.fd, record, 0, RECORD_BYTES, at);
  }

  /** The answer is good until the next call. */
  protected read(at: At): Float64Array {
    const record = this.#record;
    do readSync(this.fd, record, 0, RECORD_BYTES, at);
    while (record[0] !== record[2] || record[1] !== record[3]);
    return record;
  }
}

/** The last ticket that a child has reached. */
export interface Claim {
  readonly ticket: number;
  /** 0 if it waits for the pool's word. */
  readonly startedAt: number;
  readonly isAwaiting: boolean;
}

export class PoolLedger extends Ledger {
  #keptUpTo = 0;
  #voidUpTo = 0;

  constructor() {
    super(openUnlinked());
  }

  claim(): Claim {
    const [ticket, time] = this.read(At.Claim);
    return { ticket, startedAt: Math.abs(time), isAwaiting: time < 0 };
  }

  /** Voids the tickets up to `last` that the child has not claimed, and returns its claim. */
  recall(last: number): Claim {
    this.write(At.Verdict, DECIDING, 0);
    const claim = this.claim();
    // A claim of a ticket that was void already must stay in vain.
    if (claim.ticket > this.#voidUpTo) this.#keptUpTo = claim.ticket;
    this.#voidUpTo = last;
    this.write(At.Verdict, this.#keptUpTo, last);
    return claim;
  }

  setInterrupted(tickets: readonly number[]): void {
    const list = Float64Array.from(tickets);
    writeSync(this.fd, list, 0, list.byteLength, At.Interrupts);
  }

  close(): void {
    closeSync(this.fd);
    // The number may soon be another file's.
    this.fd = -1;
  }
}

export class ChildLedger extends Ledger {
  readonly #interrupts: Float64Array;
  #voidUpTo = 0;

  constructor(fd: number, mostTasks: number) {
    super(fd);
    this.#interrupts = new Float64Array(mostTasks);
  }

  /** Returns whether the task is this child's. */
  claim(ticket: number, startedAt: number): boolean {
    if (ticket <= this.#voidUpTo) return false;
    this.write(At.Claim, ticket, startedAt);
    let verdict = this.read(At.Verdict);
    while (verdict[0] === DECIDING) verdict = this.read(At.Verdict);
    if (ticket <= verdict[0] || ticket > verdict[1]) return true;
    this.#voidUpTo = verdict[1];
    return false;
  }

  /** Says that the task which was claimed last has returned a promise. */
  markAwaiting(ticket: number, startedAt: number): void {
    this.write(At.Claim, ticket, -startedAt);
  }

  isInterrupted(ticket: number): boolean {
    const list = this.#interrupts;
    const length = readSync(this.fd, list, 0, list.byteLength, At.Interrupts) / 8;
    // What follows the list is left from longer ones, whose tasks were interrupted too.
    return list.subarray(0, length).includes(ticket);
  }
}
