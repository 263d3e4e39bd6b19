// What the threads of a fork/join pool know of each other: a record for each, which also has its figures for observers.
//
// A tree is one submitted task with all its forks. A thread works for one tree at a time, and its tree word says which
// before it touches any of that tree's work. So the tree word alone tells whom a dead thread lets down, and whom
// to stop for a cancelled task.
import { waitAsync } from '../support/async-wait.js';

/** What has been asked of a thread in a tree. These are the low bits of its tree word. */
export enum Stop {
  /** Forks and joins throw. */
  Cancelled = 1,
  Interrupted = 2,
  /** The thread is being terminated, and must not move on to another tree. */
  Terminating = 4,
  Mask = 7,
}

export enum Demand {
  /** Working, or not there. */
  None,
  /** In no tree, so any fork will do. */
  Free,
  /** Waiting within its tree. */
  Waiting,
}

/** Words of a thread's record. `Attention` is read at every fork, so its cache line holds nothing else. */
enum Word {
  Attention = 0,
  Tree = 16,
  Demand,
  Signal,
  RootFunction,
  RootSlot,
  RootTree,
  LabelLength,
  /** How many calls of `managedBlock` the thread is inside. */
  Blocks = 26,
  /** 1 from the thread's message about a block until the main thread asks for another. */
  BlockTold,
  Label = 64,
  /** An eight-byte count for each victim. */
  Steals = 128,
}

/** Eight-byte fields of a thread's record. The counts belong to the index, and outlive any one thread. */
enum Field {
  RootSerial = 12,
  Forks = 16,
  Parks,
  Depth,
}

/** Words of the pool as a whole. */
enum Common {
  Capacity,
  Size,
  /** Rises whenever a thread enters a tree. */
  Entries = 16,
  Records = 32,
}

const LABEL_BYTES = 4 * (Word.Steals - Word.Label);
const CACHE_LINE_WORDS = 16;
/** Tree ids repeat after this many, so that one fits in a word above the {@link Stop} bits. */
const TREE_IDS = 2 ** 27;
/** Counters start just short of overflow, so every pool goes through the wrap-around early. */
const FIRST_COUNT = 2 ** 31 - 16;

/** The submitted task at the root of a tree. */
export interface Root {
  readonly functionId: number;
  readonly slot: number;
  readonly serial: number;
  readonly tree: number;
}

/**
 * The id of the tree of the task with this ticket. It is never 0, and has none of the {@link Stop} bits. No two live trees
 * share one: tickets with the same id have the same slot, and the pool skips the ticket of a tree that outlives its root.
 */
export function treeOf(ticket: number): number {
  return ((ticket & (TREE_IDS - 1)) + 1) * (Stop.Mask + 1);
}

function recordWords(capacity: number): number {
  return Word.Steals + CACHE_LINE_WORDS * Math.ceil((2 * capacity) / CACHE_LINE_WORDS);
}

export class WorkerTable {
  readonly buffer: SharedArrayBuffer;
  readonly #words: Int32Array;
  readonly #fields: Float64Array;
  readonly #stride: number;

  static create(capacity: number): WorkerTable {
    const buffer = new SharedArrayBuffer(4 * (Common.Records + capacity * recordWords(capacity)));
    const words = new Int32Array(buffer);
    words[Common.Capacity] = capacity;
    words[Common.Entries] = FIRST_COUNT;
    return new WorkerTable(buffer);
  }

  constructor(buffer: SharedArrayBuffer) {
    this.buffer = buffer;
    this.#words = new Int32Array(buffer);
    this.#fields = new Float64Array(buffer);
    this.#stride = recordWords(this.capacity);
  }

  get capacity(): number {
    return this.#words[Common.Capacity];
  }

  /** Every index that has had a thread is below this. */
  get size(): number {
    return Atomics.load(this.#words, Common.Size);
  }

  /** Main thread: call before the thread starts. */
  admit(thread: number): void {
    if (thread < this.size) return;
    this.#words[this.#at(thread, Word.Signal)] = FIRST_COUNT;
    Atomics.store(this.#words, Common.Size, thread + 1);
  }

  /** Main thread: call when the thread has ended, and its tree has been stopped. */
  evict(thread: number): void {
    this.setDemand(thread, Demand.None);
    this.setDepth(thread, 0);
    this.setLabel(thread, undefined);
    Atomics.store(this.#words, this.#at(thread, Word.Blocks), 0);
    this.askAboutBlocks(thread);
    Atomics.store(this.#words, this.#at(thread, Word.Tree), 0);
  }

  /** The thread's tree with its {@link Stop} bits, or 0. */
  treeWord(thread: number): number {
    return Atomics.load(this.#words, this.#at(thread, Word.Tree));
  }

  tree(thread: number): number {
    return this.treeWord(thread) & ~Stop.Mask;
  }

  enter(thread: number, root: Root): void {
    this.#words[this.#at(thread, Word.RootFunction)] = root.functionId;
    this.#words[this.#at(thread, Word.RootSlot)] = root.slot;
    this.#fields[this.#fieldAt(thread, Field.RootSerial)] = root.serial;
    this.#words[this.#at(thread, Word.RootTree)] = root.tree;
    Atomics.store(this.#words, this.#at(thread, Word.Tree), root.tree);
    Atomics.add(this.#words, Common.Entries, 1);
  }

  /** Returns false if the thread is being terminated, and so stays. */
  leave(thread: number): boolean {
    for (;;) {
      const word = this.treeWord(thread);
      if (word & Stop.Terminating) return false;
      if (Atomics.compareExchange(this.#words, this.#at(thread, Word.Tree), word, 0) === word) return true;
    }
  }

  /** It holds still only while the thread has a fork on offer. */
  rootOf(thread: number): Root {
    return {
      functionId: this.#words[this.#at(thread, Word.RootFunction)],
      slot: this.#words[this.#at(thread, Word.RootSlot)],
      serial: this.#fields[this.#fieldAt(thread, Field.RootSerial)],
      tree: this.#words[this.#at(thread, Word.RootTree)],
    };
  }

  /** Sets `bits` on the thread if it is in `tree`, and returns whether that changed anything. */
  mark(thread: number, tree: number, bits: number): boolean {
    for (;;) {
      const word = this.treeWord(thread);
      if ((word & ~Stop.Mask) !== tree || (word & bits) === bits) return false;
      if (Atomics.compareExchange(this.#words, this.#at(thread, Word.Tree), word, word | bits) === word) return true;
    }
  }

  /**
   * Sets `bits` on every thread of `tree`. A thief enters a tree and then checks its victim, so it either sees the bits
   * there or is seen by the next pass.
   */
  stop(tree: number, bits: number): void {
    for (let changed = true; changed; ) {
      changed = false;
      for (let thread = 0; thread < this.size; thread++) {
        if (!this.mark(thread, tree, bits)) continue;
        changed = true;
        this.setAttention(thread, true);
        this.signal(thread);
      }
    }
  }

  /** Whether any thread is in a tree. Work that moves between threads during the scan shows as an entry. */
  isAnyoneWorking(): boolean {
    const entries = Atomics.load(this.#words, Common.Entries);
    for (let thread = 0; thread < this.size; thread++) if (this.treeWord(thread) !== 0) return true;
    return Atomics.load(this.#words, Common.Entries) !== entries;
  }

  /** Whether any thread is in `tree`. A scan is enough, as the root's thread stays for as long as others can join. */
  isLive(tree: number): boolean {
    for (let thread = 0; thread < this.size; thread++) if (this.tree(thread) === tree) return true;
    return false;
  }

  /** Counts the thread into a block, and returns whether it must tell the main thread. */
  enterBlock(thread: number): boolean {
    Atomics.add(this.#words, this.#at(thread, Word.Blocks), 1);
    return Atomics.exchange(this.#words, this.#at(thread, Word.BlockTold), 1) === 0;
  }

  leaveBlock(thread: number): void {
    Atomics.sub(this.#words, this.#at(thread, Word.Blocks), 1);
  }

  /** Main thread: asks to be told of the thread's next block. Look at {@link isBlocked} afterwards. */
  askAboutBlocks(thread: number): void {
    Atomics.store(this.#words, this.#at(thread, Word.BlockTold), 0);
  }

  isBlocked(thread: number): boolean {
    return Atomics.load(this.#words, this.#at(thread, Word.Blocks)) > 0;
  }

  /** A view of the word that sends the thread's forks and joins down their slow path. */
  attentionView(thread: number): Int32Array {
    return new Int32Array(this.buffer, 4 * this.#at(thread, Word.Attention), 1);
  }

  setAttention(thread: number, isWanted: boolean): void {
    Atomics.store(this.#words, this.#at(thread, Word.Attention), isWanted ? 1 : 0);
  }

  /** A thread that wants work also asks all working threads to offer some. */
  setDemand(thread: number, demand: Demand): void {
    Atomics.store(this.#words, this.#at(thread, Word.Demand), demand);
    if (demand === Demand.None) return;
    for (let other = 0; other < this.size; other++) {
      if (other !== thread && this.treeWord(other) !== 0) this.setAttention(other, true);
    }
  }

  /** Whether a thread other than `asker` would take a fork of `tree`. */
  isWorkWanted(asker: number, tree: number): boolean {
    for (let thread = 0; thread < this.size; thread++) {
      const demand = thread === asker ? Demand.None : this.#demand(thread);
      if (demand === Demand.Free || (demand === Demand.Waiting && this.tree(thread) === tree)) return true;
    }
    return false;
  }

  /** Wakes the threads that wait within `tree`. */
  signalWaiters(asker: number, tree: number): void {
    for (let thread = 0; thread < this.size; thread++) {
      if (thread !== asker && this.#demand(thread) === Demand.Waiting && this.tree(thread) === tree) {
        this.signal(thread);
      }
    }
  }

  /** Read this, then look for a reason to go on, then wait with what was read: no signal can fall between. */
  signals(thread: number): number {
    return Atomics.load(this.#words, this.#at(thread, Word.Signal));
  }

  signal(thread: number): void {
    Atomics.add(this.#words, this.#at(thread, Word.Signal), 1);
    Atomics.notify(this.#words, this.#at(thread, Word.Signal));
  }

  wait(thread: number, seen: number, timeoutMs: number): void {
    Atomics.wait(this.#words, this.#at(thread, Word.Signal), seen, timeoutMs);
  }

  waitAsync(thread: number, seen: number): Promise<unknown> {
    return Promise.resolve(waitAsync(this.#words, this.#at(thread, Word.Signal), seen));
  }

  setLabel(thread: number, label: string | undefined): void {
    const length = label ? this.#labelBytes(thread).write(label) : 0;
    Atomics.store(this.#words, this.#at(thread, Word.LabelLength), length);
  }

  label(thread: number): string | undefined {
    const length = Atomics.load(this.#words, this.#at(thread, Word.LabelLength));
    return this.#labelBytes(thread).toString('utf8', 0, length) || undefined;
  }

  countForks(thread: number, forks: number): void {
    this.#fields[this.#fieldAt(thread, Field.Forks)] += forks;
  }

  countPark(thread: number): void {
    this.#fields[this.#fieldAt(thread, Field.Parks)]++;
  }

  countSteal(thief: number, victim: number): void {
    this.#fields[(this.#at(thief, Word.Steals) >> 1) + victim]++;
  }

  /** The forks in the private part of the thread's deque. */
  setDepth(thread: number, depth: number): void {
    this.#fields[this.#fieldAt(thread, Field.Depth)] = depth;
  }

  counts(thread: number): { forks: number; parks: number; dequeDepth: number; stealsFrom: number[] } {
    const steals = this.#at(thread, Word.Steals) >> 1;
    return {
      forks: this.#fields[this.#fieldAt(thread, Field.Forks)],
      parks: this.#fields[this.#fieldAt(thread, Field.Parks)],
      dequeDepth: this.#fields[this.#fieldAt(thread, Field.Depth)],
      stealsFrom: [...this.#fields.subarray(steals, steals + this.size)],
    };
  }

  #demand(thread: number): Demand {
    return Atomics.load(this.#words, this.#at(thread, Word.Demand));
  }

  #labelBytes(thread: number): Buffer {
    return Buffer.from(this.buffer, 4 * this.#at(thread, Word.Label), LABEL_BYTES);
  }

  #at(thread: number, word: Word): number {
    return Common.Records + thread * this.#stride + word;
  }

  #fieldAt(thread: number, field: Field): number {
    return ((Common.Records + thread * this.#stride) >> 1) + field;
  }
}
