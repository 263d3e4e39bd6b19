import { BroadcastChannel, receiveMessageOnPort } from 'node:worker_threads';
import type { SharedLookup } from '../../transport/codec/decoder.js';
import type { Parcel } from '../../transport/codec/parcel.js';
import type { SharedBuffers } from '../../transport/codec/shared.js';
import type { SharingMessage } from '../../transport/messages.js';
import type { Link } from '../link.js';

/** A tree that makes more shared buffers than this starts afresh, so that the other threads do not hold them all. */
const MOST_SHARED = 256;

type PeerMessage = SharingMessage | { readonly type: 'result'; readonly cell: number; readonly parcel: Parcel };

/** Carries between a pool's threads what memory cannot: `SharedArrayBuffer`s, and large results of stolen forks. */
export class Peers implements SharedLookup {
  readonly #link: Link;
  readonly #name: string;
  readonly #everyone: BroadcastChannel;
  readonly #inbox: BroadcastChannel;
  readonly #received: SharedBuffers = new Map();
  readonly #sent = new Set<number>();
  readonly #results = new Map<number, Parcel>();

  constructor(link: Link, name: string, index: number) {
    this.#link = link;
    this.#name = name;
    this.#everyone = this.#open(name);
    this.#inbox = this.#open(`${name}/${index}`);
  }

  get(id: number): SharedArrayBuffer | undefined {
    const known = this.#received.get(id) ?? this.#link.peek(id);
    if (known) return known;
    this.#drain(this.#everyone);
    return this.#received.get(id) ?? this.#link.get(id);
  }

  /** Gives the other threads those of `buffers` that they may lack. The main thread keeps them for later threads. */
  share(buffers: SharedBuffers): void {
    if (this.#sent.size > MOST_SHARED) this.forgetAll();
    for (const [id, buffer] of buffers) {
      if (this.#sent.has(id) || this.#received.has(id) || this.#link.peek(id)) continue;
      this.#sent.add(id);
      this.#tell({ type: 'share', id, buffer });
    }
  }

  /** A thread cannot steal a fork whose memory it lacks, so forgetting too early costs only parallelism. */
  forgetAll(): void {
    if (this.#sent.size > 0) this.#tell({ type: 'forget', ids: [...this.#sent] });
    this.#sent.clear();
    this.#results.clear();
  }

  sendResult(owner: number, cell: number, parcel: Parcel): void {
    // Closed at once, or this thread would also get every result that is meant for the owner.
    const channel = new BroadcastChannel(`${this.#name}/${owner}`);
    try {
      channel.postMessage({ type: 'result', cell, parcel } satisfies PeerMessage);
    } finally {
      channel.close();
    }
  }

  takeResult(cell: number): Parcel {
    this.#drain(this.#inbox);
    const parcel = this.#results.get(cell);
    this.#results.delete(cell);
    return parcel as Parcel;
  }

  /** Takes the main thread's word that these are no longer needed, which also covers a sender that has died. */
  forget(ids: readonly number[]): void {
    for (const id of ids) this.#received.delete(id);
  }

  #tell(message: SharingMessage): void {
    this.#everyone.postMessage(message);
    this.#link.post(message);
  }

  #open(name: string): BroadcastChannel {
    const channel = new BroadcastChannel(name);
    channel.onmessage = (event) => this.#receive((event as { data: PeerMessage }).data);
    return channel;
  }

  #drain(channel: BroadcastChannel): void {
    const port = channel as never;
    for (let next = receiveMessageOnPort(port); next; next = receiveMessageOnPort(port)) this.#receive(next.message);
  }

  #receive(message: PeerMessage): void {
    if (message.type === 'result') this.#results.set(message.cell, message.parcel);
    else if (message.type === 'share') this.#received.set(message.id, message.buffer);
    else this.forget(message.ids);
  }
}
