// What a process pool and a child send each other: frames, each a header and then a value in the codec's form.
import { type EncodeOptions, Encoder } from '../codec/encoder.js';
import { copyWords, type Region, wordsFor } from '../codec/format.js';
import { giveBack, LEAST_SPARE_BYTES, takeMemory } from './spare-memory.js';

export enum Kind {
  /** Either way: a message, about the task with the ticket if there is one. */
  Message,
  /** To the child: a task and its arguments. */
  Task,
  /** To the pool: a task that the pool cannot watch through the ledger has started. */
  Started,
  /** To the pool: a task's value or error. */
  Done,
}

export enum FrameFlag {
  /** The task starts only once the pool has said so. */
  Gated = 1,
  Announced = 2,
  Stream = 4,
  /** It is for this child alone, and no part of the queue. */
  Pinned = 8,
  /** More tasks waited in the pool when it was sent. */
  HasFollowers = 16,
  Failed = 32,
}

/** The numbers in a header. Those of a task, and those of its start or end, share their places. NaN is "unknown". */
export enum Field {
  Ticket = 0,
  FunctionId = 1,
  Serial = 2,
  CarrierAt = 3,
  StartedAt = FunctionId,
  EndedAt = Serial,
  CopyMs = CarrierAt,
  ComputeMs = 4,
  CoreWaitMs = 5,
}

enum Byte {
  Length = 0,
  Kind = 4,
  Flags = 5,
  Fields = 8,
  Value = 56,
}

const CHUNK_BYTES = 64 * 1024;
/** A value from this size is sent from where it is, and not copied behind its header. */
const LARGE_BYTES = CHUNK_BYTES / 4;

/** How every value in a frame is encoded. */
export const LEAVES_PROCESS: EncodeOptions = { transfer: undefined, leavesProcess: true };

/** A frame that has been received. It may be kept until it is released. */
export class Frame {
  readonly region: Region;
  readonly #at: number;

  constructor(region: Region, at: number) {
    this.region = region;
    this.#at = at;
  }

  /** Whether the reader leaves it its memory. */
  get isAlone(): boolean {
    return this.#at === 0 && this.valueBytes >= LEAST_SPARE_BYTES;
  }

  /** Call at most once, when its last field has been read. */
  release(): void {
    if (this.isAlone) giveBack(this.region);
  }

  get kind(): Kind {
    return this.region.bytes[this.#at + Byte.Kind];
  }

  get ticket(): number {
    return this.get(Field.Ticket);
  }

  get valueAt(): number {
    return this.#at + Byte.Value;
  }

  get valueBytes(): number {
    return this.region.view.getUint32(this.#at + Byte.Length, true) - Byte.Value;
  }

  has(flag: FrameFlag): boolean {
    return (this.region.bytes[this.#at + Byte.Flags] & flag) !== 0;
  }

  get(field: Field): number {
    return this.region.view.getFloat64(this.#at + Byte.Fields + 8 * field, true);
  }
}

/** Cuts a stream of bytes into frames. Whoever handles one may push and take more meanwhile. */
export class FrameReader {
  #region = takeMemory(0);
  #from = 0;
  #to = 0;

  push(bytes: Uint8Array): void {
    if (this.#to + bytes.length > this.#region.bytes.length) this.#move(bytes.length);
    this.#region.bytes.set(bytes, this.#to);
    this.#to += bytes.length;
  }

  /** The next frame, if its header has come. The rest may not have. */
  peek(): Frame | undefined {
    return this.#to - this.#from >= Byte.Value ? new Frame(this.#region, this.#from) : undefined;
  }

  next(): Frame | undefined {
    const frame = this.peek();
    const end = frame ? frame.valueAt + frame.valueBytes : Infinity;
    if (end > this.#to) return undefined;
    this.#from = end;
    if (frame?.isAlone || (end === this.#to && end > CHUNK_BYTES)) this.#move(0);
    return frame;
  }

  /** Takes the unread bytes to memory that has room for `more`, and for the rest of the frame that is arriving. */
  #move(more: number): void {
    const unread = this.#region.bytes.subarray(this.#from, this.#to);
    this.#region = takeMemory(Math.max(unread.length + more, this.peek()?.valueBytes ?? 0) + CHUNK_BYTES);
    this.#region.bytes.set(unread);
    this.#from = 0;
    this.#to = unread.length;
  }
}

/** Gathers frames, so that many go in one write. A frame is {@link begin}, any {@link set}s, and {@link end}. */
export class FrameWriter {
  readonly #send: (bytes: Uint8Array) => void;
  #region = takeMemory(0);
  #from = 0;
  #to = 0;

  /** `send` may keep the bytes, unless they are those of a large value which its owner then changes. */
  constructor(send: (bytes: Uint8Array) => void) {
    this.#send = send;
  }

  begin(kind: Kind, ticket: number, flags = 0): void {
    if (this.#to + Byte.Value + LARGE_BYTES > this.#region.bytes.length) {
      this.flush();
      this.#region = takeMemory(CHUNK_BYTES);
      this.#from = this.#to = 0;
    }
    this.#region.bytes[this.#to + Byte.Kind] = kind;
    this.#region.bytes[this.#to + Byte.Flags] = flags;
    this.set(Field.Ticket, ticket);
  }

  set(field: Field, value: number): void {
    this.#region.view.setFloat64(this.#to + Byte.Fields + 8 * field, value, true);
  }

  /** Ends the frame with `count` words of `source`. */
  end(source: Int32Array = this.#region.words, start = 0, count = 0): void {
    this.#region.view.setUint32(this.#to + Byte.Length, Byte.Value + 4 * count, true);
    this.#to += Byte.Value;
    if (4 * count < LARGE_BYTES) {
      copyWords(source, start, count, this.#region.words, this.#to >> 2);
      this.#to += 4 * count;
    } else {
      this.flush();
      this.#send(new Uint8Array(source.buffer, source.byteOffset + 4 * start, 4 * count));
    }
  }

  message(ticket: number, message: object): void {
    const encoder = Encoder.take();
    try {
      encoder.encode(message, 'message', LEAVES_PROCESS);
      const count = wordsFor(encoder.length);
      const { words } = encoder.region;
      this.begin(Kind.Message, ticket);
      this.end(4 * count < LARGE_BYTES ? words : words.slice(0, count), 0, count);
    } finally {
      encoder.release();
    }
  }

  flush(): void {
    if (this.#from === this.#to) return;
    const bytes = new Uint8Array(this.#region.words.buffer, this.#from, this.#to - this.#from);
    this.#from = this.#to;
    this.#send(bytes);
  }
}
