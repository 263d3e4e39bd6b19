import { LinkedList } from '../../support/linked-list.js';
import { Arena } from '../../transport/arena.js';
import { decode } from '../../transport/codec/decoder.js';
import { Encoder } from '../../transport/codec/encoder.js';
import { unpack } from '../../transport/codec/parcel.js';
import { stackCheck } from '../../transport/codec/stack.js';
import { CELL_PAYLOAD_BYTES, CELLS, CellState, Deque, MOST_SHARED_BUFFERS, ResultFlag } from '../../transport/deque.js';
import { carrierOfActiveSpan } from '../tracing.js';
import { Entry } from './entry.js';
import { drainYoung } from './fork.js';
import { EXACT, type Repayment, settleLoan } from './loan.js';
import { isCopied } from './object-graph.js';
import { PinNotes } from './pin-notes.js';
import { FIRST_ARGUMENT, type Offer } from './thief.js';
import type { ForkJoinThread } from './thread.js';
import type { Tree } from './tree.js';
import { mayLookOutside } from './views.js';

/** Overflows the stack here, if at all, rather than half-way through a steal or the reading of its result. */
export const ensureStack = stackCheck(64);

/** The owner's side of its deque, past the young list. Each list runs from old to young. */
export class OwnDeque {
  readonly unoffered = new LinkedList<Entry>();
  /** Forks whose arguments cannot be copied. */
  readonly pinned = new LinkedList<Entry>();
  /** Some of these may have been stolen since the owner last looked. */
  readonly offered = new LinkedList<Entry>();
  readonly stolen = new LinkedList<Entry>();
  readonly shared: Deque;
  readonly #thread: ForkJoinThread;
  readonly #arena: Arena;
  readonly #pinNotes: PinNotes;
  readonly #cells: (Entry | undefined)[] = new Array(CELLS).fill(undefined);
  #top = 0;
  /** Starts near the overflow of its field, and differs from that of the last thread in this place. */
  #generation = 2 ** 28 - Math.floor(Math.random() * 2 ** 16);

  constructor(thread: ForkJoinThread) {
    this.#thread = thread;
    this.#pinNotes = new PinNotes(thread.link);
    this.shared = thread.deques[thread.index];
    this.#arena = new Arena(this.shared.arenaAt, this.shared.arenaBytes);
  }

  /** Forks here that nobody is known to have started. */
  get depth(): number {
    return this.unoffered.size + this.pinned.size + this.offered.size;
  }

  /** Moves the young list here. */
  age(tree: Tree): void {
    drainYoung((node) => new Entry(node, tree.exportNameOf(node.fn), this.unoffered));
  }

  /** Offers the oldest forks until `wanted` are on offer or there is no room, and wakes threads to take them. */
  offer(tree: Tree, wanted: number): void {
    const before = this.#generation;
    while (this.offered.size < wanted && this.unoffered.first && this.#offer(tree, this.unoffered.first));
    if (this.#generation === before) return;
    this.#thread.parking.wakeOne();
    this.#thread.workers.signalWaiters(this.#thread.index, tree.liveWord);
  }

  /** Notes the steals at the old end, which is where thieves take from. */
  noteSteals(): void {
    for (let entry = this.offered.first; entry; entry = this.offered.first) {
      if (this.shared.state(entry.cell) <= CellState.Offered) return;
      entry.moveTo(this.stolen);
    }
  }

  /** Takes a fork off the deque, for this thread to run or drop. Returns false if a thief has it. */
  take(entry: Entry): boolean {
    if (entry.list === this.stolen) return false;
    if (entry.cell >= 0 && !this.shared.takeBack(entry.cell)) {
      entry.moveTo(this.stolen);
      return false;
    }
    this.#remove(entry);
    return true;
  }

  /** Takes the oldest or the youngest fork of these lists that nobody has started. */
  takeNext(lists: readonly LinkedList<Entry>[], oldest: boolean): Entry | undefined {
    for (;;) {
      let best: Entry | undefined;
      for (const list of lists) {
        const entry = oldest ? list.first : list.last;
        if (entry && (!best || entry.sequence < best.sequence === oldest)) best = entry;
      }
      if (!best || this.take(best)) return best;
    }
  }

  /** Settles a fork whose thief has finished, and returns whether it had. */
  collect(tree: Tree, entry: Entry): boolean {
    const { shared } = this;
    if (entry.cell < 0 || shared.state(entry.cell) !== CellState.Done) return false;
    ensureStack();
    // The thief may have sent reports or spans, which the main thread must read before it settles the root.
    tree.hasMessages = true;
    const flags = shared.resultFlags(entry.cell);
    let succeeded = (flags & ResultFlag.Failed) === 0;
    let result: unknown;
    try {
      const isInMessage = (flags & ResultFlag.InMessage) !== 0;
      result = isInMessage
        ? unpack(this.#thread.peers.takeResult(shared.thiefOf(entry.cell), entry.cell))
        : decode(shared.region, shared.payloadAt(entry.cell));
      if (entry.isLoan && !entry.isSettled) {
        const offer = decode(shared.region, shared.messageAt(entry.cell), undefined, entry.buffers) as Offer;
        const repaid = flags & ResultFlag.Repaid ? (result as Repayment) : { result };
        result = settleLoan(entry.exportName, entry.args, offer.slice(FIRST_ARGUMENT), repaid);
      }
    } catch (error) {
      succeeded = false;
      result = error;
    }
    entry.settle(succeeded, result, (flags & ResultFlag.WasAsync) !== 0);
    this.#remove(entry);
    return true;
  }

  /** Settles every fork whose thief has finished, and returns whether there were any. */
  collectAll(tree: Tree): boolean {
    let any = false;
    for (let cell = this.#top - 1; cell >= 0; cell--) {
      const entry = this.#cells[cell];
      if (entry && this.collect(tree, entry)) any = true;
    }
    return any;
  }

  /** Fails every fork, for a tree that has been stopped. A thief's cell is not used again until the thief is done. */
  abandon(tree: Tree): void {
    this.age(tree);
    if (this.depth + this.stolen.size === 0) return;
    this.collectAll(tree);
    const error = tree.stopError();
    for (const list of [this.unoffered, this.pinned, this.offered, this.stolen]) {
      for (let entry = list.first; entry; entry = list.first) {
        if (entry.cell >= 0) this.shared.takeBack(entry.cell);
        this.#remove(entry);
        entry.settle(false, error, false);
      }
    }
  }

  /** Returns false if there is no room for now. */
  #offer(tree: Tree, entry: Entry): boolean {
    let cell = this.#freeCell();
    if (cell < 0 && this.stolen.size > 0 && this.collectAll(tree)) cell = this.#freeCell();
    if (cell < 0) return false;
    const encoder = Encoder.take();
    try {
      const obstacle = this.#encode(tree, entry, encoder);
      if (obstacle !== undefined) {
        entry.moveTo(this.pinned);
        this.#pinNotes.note(entry.exportName, obstacle);
        return true;
      }
      const bytes = Deque.sizeOf(encoder);
      // The result takes the place of an offer in a cell, and a loan is read again after that.
      const isLoan = entry.args.some(isCopied);
      const offset = isLoan || bytes > CELL_PAYLOAD_BYTES ? this.#arena.allocate(bytes) : this.shared.payloadAt(cell);
      if (offset < 0) return false;
      this.#thread.peers.expectResults();
      if (encoder.shared) this.#thread.peers.share(encoder.shared);
      // The cell is offered last, so that a stack overflow on the way leaves a fork that the owner can take back.
      this.shared.clear(cell);
      entry.cell = cell;
      entry.offset = offset;
      entry.bytes = bytes;
      entry.buffers = encoder.shared;
      entry.isLoan = isLoan;
      this.#cells[cell] = entry;
      entry.moveTo(this.offered);
      if (cell >= this.#top) this.#setTop(cell + 1);
      this.#generation = (this.#generation + 1) | 0;
      this.shared.offer(cell, this.#generation, offset, encoder);
      return true;
    } finally {
      encoder.release();
    }
  }

  /** Returns why the fork cannot be offered, if it cannot. */
  #encode(tree: Tree, entry: Entry, encoder: Encoder): string | undefined {
    const carrier = tree.carrier === undefined ? undefined : (carrierOfActiveSpan() ?? tree.carrier);
    try {
      if (entry.args.some(isCopied) && mayLookOutside(tree.exportNamed(entry.exportName), entry.args)) {
        return 'It is given a part of an array, and uses the buffer or byteOffset of a view. Keep the array in a SharedArrayBuffer.';
      }
      encoder.encodeList([entry.exportName, tree.alias, carrier, ...entry.args], 'args', EXACT);
    } catch (error) {
      return withOwnPath(String((error as Error)?.message));
    }
    if ((encoder.shared?.size ?? 0) > MOST_SHARED_BUFFERS) {
      return `Its arguments have more than ${MOST_SHARED_BUFFERS} shared buffers.`;
    }
    const { arenaBytes } = this.shared;
    return Deque.sizeOf(encoder) > arenaBytes ? `Its arguments take more than ${arenaBytes / 2 ** 20} MB.` : undefined;
  }

  /** The cell above all in use or, when the top is reached, any free one. */
  #freeCell(): number {
    for (let step = 0; step < CELLS; step++) {
      const cell = (this.#top + step) % CELLS;
      if (this.#cells[cell] !== undefined) continue;
      const state = this.shared.state(cell);
      if (state === CellState.Free || state >= CellState.Done) return cell;
    }
    return -1;
  }

  #remove(entry: Entry): void {
    entry.moveTo(undefined);
    const { cell } = entry;
    if (cell < 0) return;
    entry.cell = -1;
    this.#cells[cell] = undefined;
    if (entry.offset >= this.shared.arenaAt) this.#arena.free(entry.offset, entry.bytes);
    let top = this.#top;
    while (top > 0 && this.#cells[top - 1] === undefined) top--;
    if (top < this.#top) this.#setTop(top);
  }

  #setTop(top: number): void {
    this.shared.top = top;
    this.#top = top;
  }
}

/** The path in a refusal counts the items that come before the arguments. */
function withOwnPath(message: string): string {
  // No regular expression, as this may be the very end of the stack.
  const [start, end] = ['args['.length, message.indexOf(']')];
  if (!message.startsWith('args[')) return message;
  return `args[${Number(message.slice(start, end)) - FIRST_ARGUMENT}${message.slice(end)}`;
}
