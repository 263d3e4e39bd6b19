import { randomUUID } from 'node:crypto';
import { pack, unpack } from '../transport/codec/parcel.js';
import type { Destination } from './destination.js';
import type { Kept } from './protocol.js';

/** Up to this size, sending it with every chunk costs less than finding out who has it. */
const MOST_BYTES_ALWAYS_SENT = 8 * 1024;

/**
 * Values that every chunk of a job needs. They are copied once, and each thread reads them once. Threads find them in
 * shared memory. Elsewhere they go with the first chunks, and then only with a chunk that came back for lack of them.
 */
export class Luggage {
  readonly #whole: Kept;
  #sendsLeft: number;

  constructor(values: readonly unknown[], name: string, { isRemote, sharesMemory, width }: Destination) {
    const id = values.length > 0 ? randomUUID() : '';
    const parcel = pack(values, name, { room: () => Infinity, leavesProcess: !sharesMemory });
    const { byteLength } = parcel.bytes;
    const isSmall = byteLength <= MOST_BYTES_ALWAYS_SENT;
    this.#sendsLeft = isSmall || sharesMemory ? Infinity : width / 2;
    if (isRemote || values.length === 0) {
      this.#whole = { id, values: unpack(parcel) as unknown[] };
    } else if (isSmall || !sharesMemory) {
      this.#whole = { id, parcel };
    } else {
      const bytes = new SharedArrayBuffer(byteLength);
      new Uint8Array(bytes).set(new Uint8Array(parcel.bytes));
      this.#whole = { id, parcel: { ...parcel, bytes } };
    }
  }

  forChunk(wasMissed: boolean): Kept {
    return wasMissed || this.#sendsLeft-- > 0 ? this.#whole : { id: this.#whole.id };
  }
}
