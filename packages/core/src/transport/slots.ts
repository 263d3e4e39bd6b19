// The shared queue: a ring of slots that the main thread fills and any worker claims.
//
// Invariants
// - Ticket `t` uses slot `t mod capacity`. The main thread issues tickets in order, never a lap ahead of the head.
// - A slot's state goes Free → Queued(ticket) → Running(thread) → Done(thread) or Terminating(thread) → Queued again, or
//   from Queued back to Free. Only the step to Running and the step to Done are a worker's, and each is one swap that names
//   the thread, so the state always says who holds a task, wherever that thread died.
// - A task for one thread starts as Assigned(thread) in place of Queued, and only that thread may make it Running.
//   One for a seat is assigned to a number that no thread has, and the thread in that seat takes it.
// - A ticket whose slot is not Queued for it is a hole, which anyone may move the head past.
import { waitAsync } from '../support/async-wait.js';
import { Region } from './codec/format.js';
import { MOST_THREAD_INDEXES } from './parking.js';
import { reserveShared } from './shared-memory.js';
import {
  ARENA_BYTES,
  Control,
  Cost,
  FIRST_TICKET,
  Field,
  Flag,
  GONE,
  HEAD_BYTES,
  Shift,
  Slot,
  State,
  TAKEN_SHIFT,
  Word,
} from './slot-layout.js';

/** What a thread has measured of a task. */
export interface SlotCosts {
  readonly resultBytes: number;
  readonly copyMs: number;
  readonly computeMs?: number | undefined;
  readonly coreWaitMs?: number | undefined;
}

export interface SlotHeader {
  functionId: number;
  flags: number;
  offset: number;
  length: number;
  serial: number;
  startedAt: number;
  endedAt: number;
}

/** What the slots of a seat are assigned to, in the place of a thread. */
export function seatOwner(seat: number): number {
  return MOST_THREAD_INDEXES + seat;
}

/** Memory: the slots, then an arena for arguments too large for a slot, and at the very end the head. */
export class Slots {
  readonly buffer: SharedArrayBuffer;
  readonly region: Region;
  readonly capacity: number;
  readonly #words: Int32Array;
  readonly #fields: Float64Array;
  readonly #costs: Float32Array;
  readonly #mask: number;
  readonly #head: number;
  /** The last three start as fractions, so that V8 keeps them as such from the first. */
  readonly #header: SlotHeader = {
    functionId: 0,
    flags: 0,
    offset: 0,
    length: 0,
    serial: 0.5,
    startedAt: 0.5,
    endedAt: 0.5,
  };

  /** `capacity` is a power of two. */
  static create(capacity: number): Slots {
    const slots = new Slots(reserveShared(capacity * Slot.Bytes + ARENA_BYTES + HEAD_BYTES), capacity);
    slots.#words[slots.#head] = FIRST_TICKET;
    return slots;
  }

  constructor(buffer: SharedArrayBuffer, capacity: number) {
    this.buffer = buffer;
    this.region = new Region(buffer);
    this.capacity = capacity;
    this.#words = this.region.words;
    this.#fields = new Float64Array(buffer);
    this.#costs = new Float32Array(buffer);
    this.#mask = this.capacity - 1;
    this.#head = (buffer.byteLength - HEAD_BYTES / 2) >> 2;
  }

  get arenaAt(): number {
    return this.capacity * Slot.Bytes;
  }

  slotOf(ticket: number): number {
    return ticket & this.#mask;
  }

  payloadAt(slot: number): number {
    return slot * Slot.Bytes + Slot.PayloadAt;
  }

  head(): number {
    return Atomics.load(this.#words, this.#head);
  }

  /** Main thread: says what the free slot of `ticket` holds. */
  describe(ticket: number, serial: number, functionId: number, flags: number, offset: number, carrierAt: number): void {
    const words = this.#words;
    const slot = ticket & this.#mask;
    const base = slot << Shift.Word;
    this.#fields[(slot << Shift.Field) + Field.Serial] = serial;
    words[base + Word.Control] = 0;
    words[base + Word.Function] = functionId;
    words[base + Word.Flags] = flags;
    words[base + Word.Offset] = offset;
    words[base + Word.Length] = ticket;
    words[base + Word.Extra] = carrierAt;
  }

  /** Main thread: makes the described slot claimable. Workers look at its state only after they see the ticket. */
  publish(ticket: number): void {
    const base = (ticket & this.#mask) << Shift.Word;
    this.#words[base + Word.State] = (ticket << Shift.Owner) | State.Queued;
    Atomics.store(this.#words, base + Word.Ticket, ticket);
  }

  /** Main thread: gives the described slot to one thread. To the others its ticket is a hole. */
  assign(ticket: number, thread: number): void {
    const state = ((ticket & this.#mask) << Shift.Word) + Word.State;
    Atomics.store(this.#words, state, (thread << Shift.Owner) | State.Assigned);
    this.issue(ticket);
  }

  /** Main thread: takes back an assigned task, unless its thread has taken it. */
  unassign(slot: number, thread: number): boolean {
    return this.#swap(slot, (thread << Shift.Owner) | State.Assigned, State.Free);
  }

  /** The slot of the oldest task that is assigned to `thread`, or -1. It reads every slot. */
  oldestAssigned(thread: number): number {
    for (let oldest = -1; ; ) {
      const known = oldest;
      for (let slot = 0; slot < this.capacity; slot++) {
        if (!this.isAssigned(slot, thread)) continue;
        if (oldest < 0 || ((this.ticket(slot) - this.ticket(oldest)) | 0) < 0) oldest = slot;
      }
      // An older one may have been assigned behind the scan, so it takes a pass that finds none.
      if (oldest === known) return oldest;
    }
  }

  /** Takes that task, and returns its slot, or -1. */
  claimAssigned(thread: number): number {
    for (;;) {
      const slot = this.oldestAssigned(thread);
      if (slot < 0 || this.takeAssigned(slot, thread, thread)) return slot;
    }
  }

  isAssigned(slot: number, owner: number): boolean {
    return this.#state(slot) === ((owner << Shift.Owner) | State.Assigned);
  }

  /** Takes a slot that is assigned to `owner` for `thread`, unless the main thread has taken it back. */
  takeAssigned(slot: number, owner: number, thread: number): boolean {
    return this.#swap(slot, (owner << Shift.Owner) | State.Assigned, (thread << Shift.Owner) | State.Running);
  }

  /** Main thread: issues a ticket. On its own this leaves a hole, to pass a slot that is still in use. */
  issue(ticket: number): void {
    Atomics.store(this.#words, ((ticket & this.#mask) << Shift.Word) + Word.Ticket, ticket);
  }

  /** Main thread: takes back a queued task. A claim swaps the same word, so it is run or revoked, never both. */
  revoke(ticket: number): boolean {
    return this.#swap(ticket & this.#mask, (ticket << Shift.Owner) | State.Queued, State.Free);
  }

  /** Moves the head past holes, and returns it. */
  skipHoles(): number {
    for (;;) {
      const head = this.head();
      const isQueued = this.#state(head & this.#mask) === ((head << Shift.Owner) | State.Queued);
      if (isQueued || !this.#isIssued(head)) return head;
      Atomics.compareExchange(this.#words, this.#head, head, (head + 1) | 0);
    }
  }

  /** The ticket at the head, which may be a hole, or `undefined` if the queue is empty. */
  front(): number | undefined {
    const words = this.#words;
    for (;;) {
      const head = Atomics.load(words, this.#head);
      if (Atomics.load(words, ((head & this.#mask) << Shift.Word) + Word.Ticket) === head) return head;
      // Had the head moved, this thread might only have been paused until the slot was used again.
      if (Atomics.load(words, this.#head) === head) return undefined;
    }
  }

  /** Takes a ticket that was at the {@link front} for `thread`, and returns its slot, or `GONE`. */
  claim(ticket: number, thread: number): number {
    const slot = ticket & this.#mask;
    const won = this.#swap(slot, (ticket << Shift.Owner) | State.Queued, (thread << Shift.Owner) | State.Running);
    Atomics.compareExchange(this.#words, this.#head, ticket, (ticket + 1) | 0);
    return won ? slot : GONE;
  }

  /** The ticket at the front of the queue, if its task was submitted before the one with `serial`. */
  headBefore(serial: number): number | undefined {
    const head = this.skipHoles();
    return this.#isIssued(head) && this.serial(head & this.#mask) < serial ? head : undefined;
  }

  /** Whether more than `count` tickets wait. With 0, a false answer means that the queue was empty at some moment. */
  hasMoreThan(count: number): boolean {
    const words = this.#words;
    const head = Atomics.load(words, this.#head);
    const ticket = (head + count) | 0;
    const issued = Atomics.load(words, ((ticket & this.#mask) << Shift.Word) + Word.Ticket);
    return issued === ticket || Atomics.load(words, this.#head) !== head;
  }

  /** Worker: marks the start. Returns false if the task was withdrawn first, in which case it must not run. */
  begin(slot: number, time: number): boolean {
    this.#fields[(slot << Shift.Field) + Field.StartedAt] = time;
    this.#words[(slot << Shift.Word) + Word.Extra] = 0;
    return (Atomics.or(this.#words, (slot << Shift.Word) + Word.Control, Control.Started) & Control.Withdrawn) === 0;
  }

  markAwaiting(slot: number): void {
    this.#words[(slot << Shift.Word) + Word.Flags] |= Flag.Awaiting;
  }

  /** Whether the task's function has been called and has not returned, so that nothing else can run on its thread. */
  holdsThread(slot: number): boolean {
    return this.hasStarted(slot) && (this.flags(slot) & Flag.Awaiting) === 0;
  }

  /** Worker: says where the result is. */
  describeResult(slot: number, flags: number, offset: number, length: number): void {
    const words = this.#words;
    const base = slot << Shift.Word;
    words[base + Word.Flags] = flags;
    words[base + Word.Offset] = offset;
    words[base + Word.Length] = length;
  }

  /** Worker: call after {@link describeResult}. */
  describeCosts(
    slot: number,
    { resultBytes, copyMs, computeMs = Number.NaN, coreWaitMs = Number.NaN }: SlotCosts,
  ): void {
    const base = slot << Shift.Word;
    this.#words[base + Word.Flags] |= Flag.HasCosts;
    this.#costs[base + Cost.ResultBytes] = resultBytes;
    this.#costs[base + Cost.CopyMs] = copyMs;
    this.#costs[base + Cost.ComputeMs] = computeMs;
    this.#costs[base + Cost.CoreWaitMs] = coreWaitMs;
  }

  costs(slot: number): SlotCosts {
    const read = (cost: Cost): number => this.#costs[(slot << Shift.Word) + cost];
    const ifKnown = (cost: Cost): number | undefined => (Number.isNaN(read(cost)) ? undefined : read(cost));
    return {
      resultBytes: read(Cost.ResultBytes),
      copyMs: read(Cost.CopyMs),
      computeMs: ifKnown(Cost.ComputeMs),
      coreWaitMs: ifKnown(Cost.CoreWaitMs),
    };
  }

  /** Worker: hands over the result. Returns false if the thread is being terminated. */
  finish(slot: number, thread: number, time: number): boolean {
    this.#fields[(slot << Shift.Field) + Field.EndedAt] = time;
    const running = (thread << Shift.Owner) | State.Running;
    const done = (thread << Shift.Owner) | State.Done;
    return Atomics.compareExchange(this.#words, (slot << Shift.Word) + Word.State, running, done) === running;
  }

  /** Keeps a claimed task from starting. Returns true if it is too late. */
  withdraw(slot: number): boolean {
    const before = Atomics.or(this.#words, (slot << Shift.Word) + Word.Control, Control.Withdrawn);
    return (before & Control.Started) !== 0;
  }

  /** Main thread: tells a task that has started that its future has settled, so that a stream stops. */
  abandon(slot: number): void {
    this.#signal(slot, Control.Abandoned);
  }

  interrupt(slot: number): void {
    this.#signal(slot, Control.Interrupted);
  }

  /** Main thread: pins `thread` to its task, so that terminating it can hurt no later one. False if it has finished. */
  markTerminating(slot: number, thread: number): boolean {
    return this.#swap(slot, (thread << Shift.Owner) | State.Running, (thread << Shift.Owner) | State.Terminating);
  }

  /** Main thread: tells a stream's producer that one more item has been read. */
  takeItem(slot: number): void {
    Atomics.add(this.#words, (slot << Shift.Word) + Word.Control, 1 << TAKEN_SHIFT);
    Atomics.notify(this.#words, (slot << Shift.Word) + Word.Control);
  }

  /** Main thread: ends a stream's wait for its reader, and tells it nothing else. */
  nudge(slot: number): void {
    if (this.hasStarted(slot)) this.#signal(slot, Control.Nudged);
  }

  /** Worker: waits until fewer than `window` of the `sent` items are unread. Gives false if nobody will read more. */
  async waitForReader(slot: number, sent: number, window: number): Promise<boolean> {
    for (;;) {
      const control = this.#control(slot);
      const unread = ((sent << TAKEN_SHIFT) - (control & (-1 << TAKEN_SHIFT))) >> TAKEN_SHIFT;
      if (control & (Control.Abandoned | Control.Interrupted)) return false;
      if (unread < window) return true;
      await waitAsync(this.#words, (slot << Shift.Word) + Word.Control, control);
    }
  }

  /** Worker: the arguments have been read by now, so the label takes their place. A torn read only garbles it. */
  setWaitingLabel(slot: number, label: string | undefined): void {
    const length = label ? this.region.bytes.write(label, this.payloadAt(slot), Slot.PayloadBytes) : 0;
    Atomics.store(this.#words, (slot << Shift.Word) + Word.Extra, length);
  }

  waitingLabel(slot: number): string | undefined {
    const length = this.hasStarted(slot) ? Atomics.load(this.#words, (slot << Shift.Word) + Word.Extra) : 0;
    return this.region.bytes.toString('utf8', this.payloadAt(slot), this.payloadAt(slot) + length) || undefined;
  }

  /** Reads what the slot says of its task, or once that is done of its result. The answer lasts until the next call. */
  read(slot: number): Readonly<SlotHeader> {
    const header = this.#header;
    const words = this.#words;
    const base = slot << Shift.Word;
    header.functionId = words[base + Word.Function];
    header.flags = words[base + Word.Flags];
    header.offset = words[base + Word.Offset];
    header.length = words[base + Word.Length];
    header.serial = this.#fields[(slot << Shift.Field) + Field.Serial];
    header.startedAt =
      words[base + Word.Control] & Control.Started ? this.#fields[(slot << Shift.Field) + Field.StartedAt] : 0;
    header.endedAt = this.#fields[(slot << Shift.Field) + Field.EndedAt];
    return header;
  }

  stateOf(slot: number): State {
    return this.#state(slot) & State.Mask;
  }

  /** The thread that has claimed the slot, or -1. */
  ownerOf(slot: number): number {
    const state = this.#state(slot);
    const kind: State = state & State.Mask;
    return kind >= State.Running && kind !== State.Assigned ? state >> Shift.Owner : -1;
  }

  hasStarted(slot: number): boolean {
    return (this.#control(slot) & Control.Started) !== 0;
  }

  /** Whether the claimed task has been neither started nor given up, so that the slot still holds its arguments. */
  isUntouched(slot: number): boolean {
    return this.#control(slot) === 0;
  }

  isInterrupted(slot: number): boolean {
    return (this.#control(slot) & Control.Interrupted) !== 0;
  }

  functionId(slot: number): number {
    return this.#words[(slot << Shift.Word) + Word.Function];
  }

  flags(slot: number): number {
    return this.#words[(slot << Shift.Word) + Word.Flags];
  }

  /** Only until the result is described. */
  ticket(slot: number): number {
    return this.#words[(slot << Shift.Word) + Word.Length];
  }

  carrierAt(slot: number): number {
    return this.#words[(slot << Shift.Word) + Word.Extra];
  }

  serial(slot: number): number {
    return this.#fields[(slot << Shift.Field) + Field.Serial];
  }

  /** 0 if the task has not started. */
  startedAt(slot: number): number {
    return this.hasStarted(slot) ? this.#fields[(slot << Shift.Field) + Field.StartedAt] : 0;
  }

  endedAt(slot: number): number {
    return this.#fields[(slot << Shift.Field) + Field.EndedAt];
  }

  #signal(slot: number, bit: Control): void {
    Atomics.or(this.#words, (slot << Shift.Word) + Word.Control, bit);
    Atomics.notify(this.#words, (slot << Shift.Word) + Word.Control);
  }

  #isIssued(ticket: number): boolean {
    return Atomics.load(this.#words, ((ticket & this.#mask) << Shift.Word) + Word.Ticket) === ticket;
  }

  #state(slot: number): number {
    return Atomics.load(this.#words, (slot << Shift.Word) + Word.State);
  }

  #control(slot: number): number {
    return Atomics.load(this.#words, (slot << Shift.Word) + Word.Control);
  }

  #swap(slot: number, expected: number, next: number): boolean {
    return Atomics.compareExchange(this.#words, (slot << Shift.Word) + Word.State, expected, next) === expected;
  }
}
