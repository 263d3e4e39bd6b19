import { setImmediate } from 'node:timers';
import { now } from '../support/clock.js';
import { SpinRecord } from '../support/spin-record.js';
import { GONE } from '../transport/slot-layout.js';
import { Order } from '../transport/thread-memory.js';
import { Broadcasts } from './broadcasts.js';
import { failedImports } from './loader.js';
import { Recycler } from './recycler.js';
import type { Runner } from './runner.js';
import { Seat } from './seat.js';
import type { Thread } from './thread.js';

/** How long a run of tasks may hold the thread before its event loop gets a turn. */
const SLICE_MS = 4;
const LOOKS_BETWEEN_CLOCK_READS = 8;

/** A task this short costs less than waking a thread for it. */
const TINY_TASK_MS = 0.005;
const DOZE = { ms: 0.5, mostInARow: 32, leastTasksTaken: 32, mostQueued: 256 };

/** Claims tasks while there is room for them. When it must wait for one, or for its gate, it spins briefly and then sleeps. */
export class RunLoop {
  protected readonly thread: Thread;
  readonly #runner: Runner;
  readonly #tasksPerThread: number;
  /** False while the loop is running, or has arranged its own next turn. */
  #isStalled = false;
  readonly #spins = new SpinRecord();
  #recycler: Recycler | undefined;
  readonly #broadcasts: Broadcasts;
  readonly #seat: Seat;
  #yieldAt = 0;
  #onRetired: () => void = () => {};

  constructor(thread: Thread, runner: Runner, tasksPerThread: number) {
    this.thread = thread;
    this.#runner = runner;
    this.#tasksPerThread = tasksPerThread;
    this.#recycler = thread.recycle && new Recycler(thread.recycle);
    this.#seat = new Seat(thread);
    this.#broadcasts = new Broadcasts(thread, this.#seat);
    runner.onFree = () => this.resume();
    failedImports.listener = () => {
      this.#recycler ??= new Recycler({ tasks: undefined, heapMb: undefined });
      this.#recycler.noteFailedImport(() => this.#hasAnyWork());
    };
  }

  /** Resolves when the thread has been told to retire and has finished its tasks. */
  run(): Promise<void> {
    return new Promise((resolve) => {
      this.#onRetired = resolve;
      this.#freshTurn();
    });
  }

  /** Goes on, if the loop had stopped for want of room. */
  resume(): void {
    if (!this.#isStalled) return;
    this.#isStalled = false;
    this.#turn();
  }

  /** Whether there is work that any thread could take. */
  protected hasWork(): boolean {
    return this.thread.slots.hasMoreThan(0);
  }

  #hasAnyWork(): boolean {
    return this.hasWork() || this.#broadcasts.mayWait || this.#seat.mayWait;
  }

  /** Starts work that is not in the queue, and returns whether there was any. */
  protected steal(): boolean {
    return false;
  }

  /** Starts one piece of work or retires. Returns false if it found nothing to do. */
  #startWork(): boolean {
    // Tasks arrive meanwhile. It looks last where it takes first, so whatever came before a task that it saw is seen too.
    const front = this.thread.slots.front();
    const hasSeated = this.#seat.find();
    const assigned = this.#broadcasts.mayWait ? this.#broadcasts.claim() : -1;
    const isDue = assigned < 0 && this.#recycler?.isDue(this.#runner.lastActiveAt);
    if (isDue && this.#recycler?.hasServedQueue) return this.#recycle();
    const slot = assigned < 0 ? this.#claimQueued(front, hasSeated) : assigned;
    if (slot === GONE) return true;
    if (slot < 0 && isDue) return this.#recycle();
    if (slot < 0 && !this.steal()) return false;
    this.#recycler?.noteWork(assigned < 0 && slot >= 0);
    if (slot < 0) return true;
    // This task may be long, so pass the wake-up on first.
    if (this.hasWork()) this.thread.parking.wakeOne();
    this.#runner.start(slot);
    return true;
  }

  /** How many pieces of work this thread has in hand. */
  protected load(): number {
    return this.#runner.active;
  }

  /** Called when the thread goes to sleep. */
  protected parked(): void {}

  readonly #freshTurn = (): void => {
    this.#yieldAt = now() + SLICE_MS;
    this.#turn();
  };

  readonly #wake = (): void => {
    this.thread.parking.leave(this.thread.index);
    this.#freshTurn();
  };

  #turn(): void {
    while (this.thread.memory.order === Order.Run && (this.#hasRoom() || this.#onlyWaitsAtGate())) {
      if (this.#runner.lastActiveAt > this.#yieldAt) {
        this.thread.metrics.offer(this.#runner.lastActiveAt);
        setImmediate(this.#freshTurn);
        return;
      }
      if ((this.#hasRoom() && this.#startWork()) || this.#spin()) continue;
      if (!this.#hasRoom()) break;
      if (this.#beginDozing() || this.#park()) return;
    }
    this.#isStalled = true;
    if (this.thread.memory.order === Order.Run) return;
    // A wake-up meant for a task may have ended here.
    if (this.hasWork()) this.thread.parking.wakeOne();
    if (this.thread.memory.order === Order.Retire && this.load() === 0) this.#onRetired();
  }

  #claimQueued(front: number | undefined, hasSeated: boolean): number {
    const { slots, index } = this.thread;
    const serial = this.#broadcasts.givesWayUpTo;
    const seat = this.#seat;
    const own = hasSeated && (serial === undefined || seat.hasBefore(serial)) ? seat.claim() : -1;
    if (own !== -1) return own;
    const ticket = serial === undefined ? front : slots.headBefore(serial);
    return ticket === undefined ? -1 : slots.claim(ticket, index);
  }

  #recycle(): true {
    if (this.thread.memory.retire()) this.thread.link.post({ type: 'recycling', tasksInHand: this.load() });
    return true;
  }

  #hasRoom(): boolean {
    return this.load() < this.#tasksPerThread;
  }

  #onlyWaitsAtGate(): boolean {
    const { gate, active } = this.#runner;
    return active > 0 && active === gate.size;
  }

  /** Returns whether something turned up. A thread with tasks under way does not spin, as they need its event loop. */
  #spin(): boolean {
    const { parking, notifier, spinMs } = this.thread;
    const { gate } = this.#runner;
    const takesWork = this.#hasRoom();
    const isAsking = this.#onlyWaitsAtGate();
    if (takesWork) notifier.notifyEmpty();
    if (spinMs === 0 || (this.load() > 0 && !isAsking)) return false;
    const found = this.#look(takesWork, isAsking);
    const opens = isAsking && gate.hasNews;
    // The answered task may be long, so pass on any wake-up that ended here first.
    if (opens && this.hasWork()) parking.wakeOne();
    if (opens) gate.open();
    return found || opens;
  }

  #look(forWork: boolean, forAnswers: boolean): boolean {
    const { parking, index, spinMs } = this.thread;
    const { gate } = this.#runner;
    if (!this.#spins.isWorthTrying() || (forWork && !parking.beginSpin(index))) return false;
    const until = now() + spinMs;
    let found = false;
    do {
      for (let look = 0; !found && look < LOOKS_BETWEEN_CLOCK_READS; look++) {
        found = (forWork && this.#hasAnyWork()) || (forAnswers && gate.hasNews);
      }
    } while (!found && now() < until);
    parking.endSpin(index);
    this.#spins.record(found);
    return found;
  }

  /**
   * In a flood of tiny tasks, waking this thread for each would only slow the producer. So it dozes, and looks twice a
   * millisecond whether another thread keeps up.
   */
  #beginDozing(): boolean {
    const { parking } = this.thread;
    const dozes =
      this.#runner.lastRunMs < TINY_TASK_MS && this.load() === 0 && (parking.hasSpinner() || parking.isFlooded);
    if (dozes) this.#doze(DOZE.mostInARow);
    return dozes;
  }

  readonly #doze = (left: number): void => {
    const { slots, parking, index } = this.thread;
    const head = slots.head();
    const isFlood = parking.doze(index, DOZE.ms) && ((slots.head() - head) | 0) >= DOZE.leastTasksTaken;
    if (!isFlood) this.#runner.lastRunMs = Infinity;
    if (isFlood && left > 1 && !slots.hasMoreThan(DOZE.mostQueued)) setImmediate(this.#doze, left - 1);
    else setImmediate(this.#freshTurn);
  };

  /** Returns false if there is reason to stay awake after all. */
  #park(): boolean {
    const { parking, memory, index } = this.thread;
    parking.enter(index);
    if (!parking.hasSpinner()) parking.discountDozer();
    if (this.#hasAnyWork() || memory.order !== Order.Run || !parking.sleep(index, this.#wake)) {
      parking.leave(index);
      return false;
    }
    this.parked();
    this.thread.metrics.offer(this.#runner.lastActiveAt);
    return true;
  }
}
