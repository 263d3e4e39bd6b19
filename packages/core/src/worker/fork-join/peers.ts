import { BroadcastChannel, receiveMessageOnPort } from 'node:worker_threads';
import type { SharedLookup } from '../../transport/codec/decoder.js';
import type { Parcel } from '../../transport/codec/parcel.js';
import type { SharedBuffers } from '../../transport/codec/shared.js';
import { CELLS } from '../../transport/deque.js';
import type { SharingMessage } from '../../transport/messages.js';
import type { WorkerTable } from '../../transport/worker-table.js';
import type { Link } from '../link.js';

/** A tree that makes more shared buffers than this starts afresh, so that the other threads do not hold them all. */
const MOST_SHARED = 256;

interface ResultMessage {
  readonly thief: number;
  readonly cell: number;
  readonly parcel: Parcel;
}

/** Carries between a pool's threads what memory cannot: `SharedArrayBuffer`s, and large results of stolen forks. */
export class Peers implements SharedLookup {
  readonly #link: Link;
  readonly #name: string;
  readonly #index: number;
  readonly #workers: WorkerTable;
  readonly #inbox: BroadcastChannel;
  /** Results have a channel for each thief and owner, as Node posts a native object only to a single receiver. */
  readonly #fromThief: BroadcastChannel[] = [];
  readonly #toOwner: (BroadcastChannel | undefined)[] = [];
  readonly #received: SharedBuffers = new Map();
  readonly #sent = new Set<number>();
  /** The threads that have been sent any of `#sent`. */
  readonly #recipients = new Set<number>();
  readonly #results = new Map<number, Parcel>();

  constructor(link: Link, name: string, index: number, workers: WorkerTable) {
    this.#link = link;
    this.#name = name;
    this.#index = index;
    this.#workers = workers;
    this.#inbox = this.#open(`${name}/${index}`);
  }

  get(id: number): SharedArrayBuffer | undefined {
    const known = this.#received.get(id) ?? this.#link.peek(id);
    if (known) return known;
    this.#drain(this.#inbox);
    return this.#received.get(id) ?? this.#link.get(id);
  }

  /**
   * Gives those of `buffers` that others may lack to the threads that could steal from this tree. One that is busy with
   * another tree might not read them for long. It gets them later from the main thread, as do new threads.
   */
  share(buffers: SharedBuffers): void {
    if (this.#sent.size > MOST_SHARED) this.#withdrawShared();
    for (const [id, buffer] of buffers) {
      if (this.#sent.has(id) || this.#received.has(id) || this.#link.peek(id)) continue;
      this.#sent.add(id);
      this.#tell(this.#possibleThieves(), { type: 'share', id, buffer });
    }
  }

  /** Call on leaving a tree. */
  forgetAll(): void {
    this.#withdrawShared();
    this.#results.clear();
  }

  /** Call before offering a fork: a channel gets only what is posted after it has been opened. */
  expectResults(): void {
    for (let thief = this.#fromThief.length; thief < this.#workers.capacity; thief++) {
      this.#fromThief[thief] = this.#open(`${this.#name}/${this.#index}/${thief}`);
    }
  }

  sendResult(owner: number, cell: number, parcel: Parcel): void {
    this.#toOwner[owner] ??= new BroadcastChannel(`${this.#name}/${owner}/${this.#index}`);
    this.#toOwner[owner].postMessage({ thief: this.#index, cell, parcel } satisfies ResultMessage);
  }

  takeResult(thief: number, cell: number): Parcel {
    this.#drain(this.#fromThief[thief]);
    const parcel = this.#results.get(thief * CELLS + cell);
    this.#results.delete(thief * CELLS + cell);
    return parcel as Parcel;
  }

  /** Takes the main thread's word that these are no longer needed, which also covers a sender that has died. */
  forget(ids: readonly number[]): void {
    for (const id of ids) this.#received.delete(id);
  }

  /** A thread cannot steal a fork whose memory it lacks, so doing this too early costs only parallelism. */
  #withdrawShared(): void {
    if (this.#sent.size > 0) {
      this.#tell([...this.#recipients], { type: 'forget', ids: [...this.#sent] });
      this.#sent.clear();
      this.#recipients.clear();
    }
  }

  #possibleThieves(): number[] {
    const workers = this.#workers;
    const trees = [0, workers.tree(this.#index)];
    const everyone = Array.from({ length: workers.size }, (_, thread) => thread);
    return everyone.filter((thread) => thread !== this.#index && trees.includes(workers.tree(thread)));
  }

  #tell(threads: readonly number[], message: SharingMessage): void {
    for (const thread of threads) {
      this.#recipients.add(thread);
      // A channel that stayed open would also receive what others send to that thread.
      const channel = new BroadcastChannel(`${this.#name}/${thread}`);
      channel.postMessage(message);
      channel.close();
    }
    this.#link.post(message);
  }

  #open(name: string): BroadcastChannel {
    const channel = new BroadcastChannel(name);
    channel.onmessage = (event) => this.#receive((event as { data: SharingMessage | ResultMessage }).data);
    return channel;
  }

  #drain(channel: BroadcastChannel): void {
    const port = channel as never;
    for (let next = receiveMessageOnPort(port); next; next = receiveMessageOnPort(port)) this.#receive(next.message);
  }

  #receive(message: SharingMessage | ResultMessage): void {
    if ('parcel' in message) this.#results.set(message.thief * CELLS + message.cell, message.parcel);
    else if (message.type === 'share') this.#received.set(message.id, message.buffer);
    else this.forget(message.ids);
  }
}
