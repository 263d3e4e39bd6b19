import { types } from 'node:util';
import { type Attachments, isCloneable, movable, snapshot } from './attachments.js';
import { Tag, VIEWS } from './format.js';
import { kindOf, Refusal, wayOutFor } from './refusal.js';
import { SHARE, type Shareable, type SharedBuffers, sharedBufferId } from './shared.js';
import { Writer } from './writer.js';

export interface EncodeOptions {
  /** Buffers and ports to move rather than copy. */
  readonly transfer?: readonly object[] | undefined;
  /** Leaves the attachments as they are, unchecked, for a caller that posts them at once. */
  readonly postsAtOnce?: boolean;
  /** How many bytes of shared memory wait for the message. Large buffers that fit are written into it. */
  readonly room?: (() => number) | undefined;
  /**
   * - `lenient`: what cannot be copied becomes a short description. For thrown values, which must arrive.
   * - `bytes`: refuses what would need an attachment. For values kept in shared memory.
   * - `same-class`: refuses what would arrive as another class. For the result of a stolen fork.
   * - `exact`: both `bytes` and `same-class`.
   */
  readonly mode?: 'lenient' | 'bytes' | 'same-class' | 'exact' | undefined;
  /** The bytes must do alone, as for another process: shared memory and what would need an attachment are refused. */
  readonly leavesProcess?: boolean;
}

/** From this size, a buffer is copied once and the copy moves, unless there is `room` for it. */
const LARGE_BUFFER_BYTES = 256 * 1024;
const NOTHING_MOVED: ReadonlySet<object> = new Set();

/** The part of the encoder that writes memory, and keeps what must travel beside the bytes. */
export abstract class MemoryWriter extends Writer {
  /** Set by `encode`, when the value needs them. */
  attachments: Attachments | undefined;
  shared: SharedBuffers | undefined;
  /** The size of the large buffers that were copied into attachments. */
  attachedBytes = 0;
  protected mode: EncodeOptions['mode'];
  #leavesProcess = false;
  #room: EncodeOptions['room'];
  protected moved: ReadonlySet<object> = NOTHING_MOVED;
  #attached: { values: unknown[]; fresh: object[] } | undefined;

  abstract value(value: unknown): void;

  reset(): void {
    this.rewind();
    this.attachments = undefined;
    this.shared = undefined;
    this.attachedBytes = 0;
  }

  protected begin(options: EncodeOptions | undefined): void {
    this.mode = options?.mode;
    this.#leavesProcess = options?.leavesProcess === true;
    this.#room = options?.room;
    if (options?.transfer) this.moved = movable(options.transfer);
  }

  /** Takes the attachments of a message that has been written whole. */
  protected seal(options: EncodeOptions | undefined): void {
    if (this.#attached || this.moved.size > 0) {
      const { values = [], fresh = [] } = this.#attached ?? {};
      this.attachments = options?.postsAtOnce
        ? { values, transfer: [...this.moved, ...fresh] }
        : snapshot(values, this.moved, fresh);
    }
  }

  protected end(): void {
    this.#attached = undefined;
    this.moved = NOTHING_MOVED;
    this.#room = undefined;
  }

  protected refuse(refusal: Refusal): void {
    if (this.mode !== 'lenient') throw refusal;
    this.byte(Tag.StandIn);
    this.string(`[${kindOf(refusal.value)}]`);
  }

  protected shareable(object: Shareable): void {
    if (this.#leavesProcess) {
      this.attach(object);
      return;
    }
    const [kind, state] = object[SHARE]();
    this.byte(Tag.Shareable);
    this.string(kind);
    this.value(state);
  }

  protected view(view: ArrayBufferView): void {
    const { buffer, byteOffset, byteLength } = view;
    const isBuffer = Buffer.isBuffer(view);
    const kind = VIEWS.indexOf(isBuffer ? 'Buffer' : Reflect.get(view, Symbol.toStringTag));
    // Only structured clone can tell whether a view follows the length of its memory.
    const mayGrow = (buffer as ArrayBuffer).resizable || ((buffer as SharedArrayBuffer).growable && !this.isStored);
    if (kind < 0 || (!isBuffer && mayGrow) || (this.#leavesProcess && types.isSharedArrayBuffer(buffer))) {
      this.attach(view);
    } else if (isBuffer && byteLength < buffer.byteLength && !this.moved.has(buffer) && types.isArrayBuffer(buffer)) {
      // The rest of the memory is usually Node's pool of unrelated small buffers.
      this.binary(Tag.BufferSlice, view);
    } else {
      this.tagged32(Tag.View, kind);
      this.number(byteOffset);
      this.number((view as Uint8Array).length ?? byteLength);
      this.value(buffer);
    }
  }

  protected buffer(buffer: ArrayBufferLike): void {
    if (types.isSharedArrayBuffer(buffer) && !this.#leavesProcess) {
      const id = sharedBufferId(buffer);
      this.shared ??= new Map();
      this.shared.set(id, buffer);
      this.tagged64(Tag.SharedBuffer, id);
    } else if (types.isSharedArrayBuffer(buffer) || buffer.resizable) {
      this.attach(buffer);
    } else if (buffer.byteLength >= LARGE_BUFFER_BYTES && !this.isStored && !this.#hasRoomFor(buffer)) {
      // Unlike `buffer.slice()`, this does not fill the new memory with zeros first.
      const copy = new Uint8Array(new Uint8Array(buffer)).buffer;
      this.attach(copy, Tag.CopiedBuffer);
      this.#attached?.fresh.push(copy);
      this.attachedBytes += copy.byteLength;
    } else {
      this.binary(Tag.ArrayBuffer, bytesOf(buffer));
    }
  }

  #hasRoomFor(buffer: ArrayBuffer): boolean {
    return this.#leavesProcess || this.length + buffer.byteLength < (this.#room?.() ?? 0);
  }

  /** Whether the value stays in shared memory. It then has no attachments, and takes its smallest form, not its fastest. */
  protected get isStored(): boolean {
    return this.mode === 'bytes' || this.mode === 'exact';
  }

  protected attach(object: object, tag: Tag = Tag.Attachment): void {
    if (this.isStored || this.#leavesProcess) {
      const where = this.#leavesProcess ? 'cross processes' : 'be kept in shared memory';
      this.refuse(new Refusal(object, `which cannot ${where}. ${wayOutFor(object)}`));
      return;
    }
    this.#attached ??= { values: [], fresh: [] };
    const value = this.mode === 'lenient' && !isCloneable(object) ? `[${kindOf(object)}]` : object;
    this.tagged32(tag, this.#attached.values.push(value) - 1);
  }
}

function bytesOf(buffer: ArrayBuffer): Uint8Array {
  try {
    return new Uint8Array(buffer);
  } catch {
    throw new Refusal(
      buffer,
      'which is detached: it has been transferred already. To use it twice, leave it out of the transfer list',
    );
  }
}
