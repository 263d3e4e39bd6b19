// What one worker shares with the main thread: its events, the results too large for a slot, and its figures.
//
// Both rings have one writer and one reader, and an entry counts only once the tail has passed it, so a writer that
// dies leaves nothing half written. A slot has at most two unread events, so the event ring cannot fill.
import { Region } from './codec/format.js';

export enum EventKind {
  /** The thread holds a gated task and waits for the main thread's word. */
  Request,
  Started,
  Done,
}

/** An event is a slot and a kind in one word. */
export enum EventBits {
  KindMask = 3,
  SlotShift = 2,
}

export enum Order {
  Run,
  /** Finish the tasks in hand, run the teardown and exit. */
  Retire,
  /** The thread is being terminated. */
  Halt,
}

/** Each group is on a cache line of its own, because different threads write them. */
enum Word {
  EventTail = 0,
  MessagesPosted,
  Order = 16,
  /** Rises with each task that is assigned to the thread. Only ever compared for equality, so it may wrap. */
  Assignments,
  /** The same for the tasks of its seat. */
  Seatings,
  /** One more than its seat, or 0. */
  Seat,
  /** 1 once an observer has read the thread's figures. */
  IsObserved,
  ResultsReleased = 32,
  /** Only ever compared for equality, so it may wrap. */
  Answers,
  MessagesRead,
  /** What the shared buffers weigh that the thread has been sent and has not dropped. */
  SharedWeight,
  Events = 64,
}

enum Figure {
  /** Negative until the thread counts it. */
  GcMs = 23,
  BusyMs,
  /** Positive: busy since then. Negative: idle since then. */
  Since,
  Completed,
  HeapUsed,
  HeapLimit,
  HeapOld,
  External,
  SystemId,
}

const MOST_UNREAD_MESSAGES = 2048;
/** A thread's memory, as it last measured it. All are 0 before the first time. */
export interface HeapFigures {
  readonly heapUsedBytes: number;
  readonly heapLimitBytes: number;
  readonly heapOldBytes: number;
  readonly externalBytes: number;
}

const RESULT_BYTES = 2 * 1024 * 1024;
/** Counters start just short of overflow, so every thread goes through the wrap-around early. */
const FIRST_COUNT = 2 ** 31 - 256;

export class ThreadMemory {
  readonly buffer: SharedArrayBuffer;
  readonly region: Region;
  readonly #words: Int32Array;
  readonly #figures: Float64Array;
  readonly #eventMask: number;
  readonly #resultsAt: number;
  /** The writer's or the reader's own place in the event ring. */
  #eventCursor = FIRST_COUNT;
  #seenTail = FIRST_COUNT;
  #resultCursor = FIRST_COUNT;
  /** The writer's own: no unread result lies before this. */
  #resultsFrom = FIRST_COUNT;

  static create(slots: number): ThreadMemory {
    const memory = new ThreadMemory(new SharedArrayBuffer(4 * (Word.Events + 2 * slots) + RESULT_BYTES));
    memory.#words[Word.EventTail] = FIRST_COUNT;
    memory.#words[Word.ResultsReleased] = FIRST_COUNT;
    memory.#figures[Figure.GcMs] = -1;
    return memory;
  }

  constructor(buffer: SharedArrayBuffer) {
    this.buffer = buffer;
    this.region = new Region(buffer);
    this.#words = this.region.words;
    this.#figures = new Float64Array(buffer);
    this.#resultsAt = buffer.byteLength - RESULT_BYTES;
    this.#eventMask = (this.#resultsAt >> 2) - Word.Events - 1;
  }

  emit(kind: EventKind, slot: number): void {
    this.#words[Word.Events + (this.#eventCursor & this.#eventMask)] = (slot << EventBits.SlotShift) | kind;
    this.#eventCursor = (this.#eventCursor + 1) | 0;
    Atomics.store(this.#words, Word.EventTail, this.#eventCursor);
  }

  /** Main thread: looks for new events, which {@link nextEvent} then gives. */
  hasEvents(): boolean {
    this.#seenTail = Atomics.load(this.#words, Word.EventTail);
    return this.#seenTail !== this.#eventCursor;
  }

  /** The next event that {@link hasEvents} saw, or -1. */
  nextEvent(): number {
    if (this.#eventCursor === this.#seenTail) return -1;
    const event = this.#words[Word.Events + (this.#eventCursor & this.#eventMask)];
    this.#eventCursor = (this.#eventCursor + 1) | 0;
    return event;
  }

  /** Main thread: takes the oldest request out of turn, and returns its slot, or -1. Call `hasEvents` again afterwards. */
  takeRequest(): number {
    const words = this.#words;
    const tail = Atomics.load(words, Word.EventTail);
    for (let at = this.#eventCursor; at !== tail; at = (at + 1) | 0) {
      const event = words[this.#eventAt(at)];
      if ((event & EventBits.KindMask) !== EventKind.Request) continue;
      // The events before it close the gap, so that it no longer takes up room in the ring.
      for (; at !== this.#eventCursor; at = (at - 1) | 0) words[this.#eventAt(at)] = words[this.#eventAt(at - 1)];
      this.#eventCursor = (at + 1) | 0;
      return event >> EventBits.SlotShift;
    }
    return -1;
  }

  #eventAt(count: number): number {
    return Word.Events + (count & this.#eventMask);
  }

  /** Worker: the position of `bytes` (a multiple of eight) unbroken bytes for a result, or `undefined` if there is no room. */
  reserveResult(bytes: number): number | undefined {
    const released = Atomics.load(this.#words, Word.ResultsReleased);
    const isEmpty = released === this.#resultCursor;
    const left = -this.#resultCursor & (RESULT_BYTES - 1);
    // An empty ring starts over, which keeps a light load within a few warm pages.
    const position = (this.#resultCursor + (isEmpty || bytes > left ? left : 0)) | 0;
    let from = ((released - this.#resultsFrom) | 0) > 0 ? released : this.#resultsFrom;
    if (isEmpty) from = position;
    if (((position - from) | 0) + bytes > RESULT_BYTES) return undefined;
    this.#resultsFrom = from;
    this.#resultCursor = (position + bytes) | 0;
    return position;
  }

  resultAt(position: number): number {
    return this.#resultsAt + (position & (RESULT_BYTES - 1));
  }

  /** Main thread: frees a result and all before it. */
  releaseResult(position: number, bytes: number): void {
    Atomics.store(this.#words, Word.ResultsReleased, (position + bytes) | 0);
  }

  /** Worker: call after posting a message. Far ahead of the main thread, it slows to one message a millisecond. */
  countPosted(): void {
    const posted = Atomics.add(this.#words, Word.MessagesPosted, 1);
    const read = Atomics.load(this.#words, Word.MessagesRead);
    // It does not wait for longer, as the main thread may be blocked until this thread gets on.
    if (((posted - read) | 0) > MOST_UNREAD_MESSAGES) Atomics.wait(this.#words, Word.MessagesRead, read, 1);
  }

  countRead(): void {
    Atomics.add(this.#words, Word.MessagesRead, 1);
  }

  /** There may be one more, which has been posted and not yet counted. */
  get unreadMessages(): number {
    return (Atomics.load(this.#words, Word.MessagesPosted) - Atomics.load(this.#words, Word.MessagesRead)) | 0;
  }

  addSharedWeight(change: number): void {
    Atomics.add(this.#words, Word.SharedWeight, change);
  }

  get sharedWeight(): number {
    return Atomics.load(this.#words, Word.SharedWeight);
  }

  /** Main thread: call after assigning a slot to the thread. */
  countAssignment(): void {
    Atomics.add(this.#words, Word.Assignments, 1);
  }

  /** Main thread: call after a change of its seat, or after giving a slot to that. */
  countSeating(): void {
    Atomics.add(this.#words, Word.Seatings, 1);
  }

  get seatings(): number {
    return Atomics.load(this.#words, Word.Seatings);
  }

  /** -1 for none. */
  get seat(): number {
    return Atomics.load(this.#words, Word.Seat) - 1;
  }

  set seat(seat: number) {
    Atomics.store(this.#words, Word.Seat, seat + 1);
  }

  get assignments(): number {
    return Atomics.load(this.#words, Word.Assignments);
  }

  /** Worker: retires of its own accord. Returns false if the main thread has given an order first. */
  retire(): boolean {
    return Atomics.compareExchange(this.#words, Word.Order, Order.Run, Order.Retire) === Order.Run;
  }

  /** Main thread: call after posting the answer to a request. */
  countAnswer(): void {
    Atomics.add(this.#words, Word.Answers, 1);
  }

  get answers(): number {
    return Atomics.load(this.#words, Word.Answers);
  }

  get order(): Order {
    return Atomics.load(this.#words, Word.Order);
  }

  set order(order: Order) {
    Atomics.store(this.#words, Word.Order, order);
  }

  becomeBusy(time: number): void {
    this.#figures[Figure.Since] = time;
  }

  becomeIdle(time: number): void {
    const since = this.#figures[Figure.Since];
    this.#figures[Figure.Since] = -time;
    if (since > 0) this.#figures[Figure.BusyMs] += time - since;
  }

  countCompleted(): void {
    this.#figures[Figure.Completed]++;
  }

  setHeap(heap: HeapFigures): void {
    this.#figures[Figure.HeapUsed] = heap.heapUsedBytes;
    this.#figures[Figure.HeapLimit] = heap.heapLimitBytes;
    this.#figures[Figure.HeapOld] = heap.heapOldBytes;
    this.#figures[Figure.External] = heap.externalBytes;
  }

  /** Main thread: the time in garbage collection, which the thread begins to count only once this has been asked. */
  askGcMs(): number | undefined {
    Atomics.store(this.#words, Word.IsObserved, 1);
    return this.#figures[Figure.GcMs] < 0 ? undefined : this.#figures[Figure.GcMs];
  }

  get isObserved(): boolean {
    return Atomics.load(this.#words, Word.IsObserved) === 1;
  }

  setGcMs(ms: number): void {
    this.#figures[Figure.GcMs] = ms;
  }

  setSystemId(id: number): void {
    this.#figures[Figure.SystemId] = id;
  }

  get isBusy(): boolean {
    return this.#figures[Figure.Since] > 0;
  }

  /** 0 while the thread is busy or starting. */
  get idleSince(): number {
    return Math.max(0, -this.#figures[Figure.Since]);
  }

  get completed(): number {
    return this.#figures[Figure.Completed];
  }

  figures(time: number): HeapFigures & { busyMs: number; completed: number; systemId: number } {
    const figures = this.#figures;
    // The total is read first and written last, so a stretch of work is never counted twice.
    const before = figures[Figure.BusyMs];
    const since = figures[Figure.Since];
    return {
      busyMs: before + (since > 0 ? Math.max(0, time - since) : 0),
      completed: figures[Figure.Completed],
      heapUsedBytes: figures[Figure.HeapUsed],
      heapLimitBytes: figures[Figure.HeapLimit],
      heapOldBytes: figures[Figure.HeapOld],
      externalBytes: figures[Figure.External],
      systemId: figures[Figure.SystemId],
    };
  }
}
