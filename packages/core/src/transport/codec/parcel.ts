import type { MessagePort, TransferListItem } from 'node:worker_threads';
import { SerializationError } from '../../errors.js';
import type { Attachments } from './attachments.js';
import { decode, type Reviver } from './decoder.js';
import { type EncodeOptions, Encoder } from './encoder.js';
import { Region, wordsFor } from './format.js';
import { salvage } from './salvage.js';
import type { SharedBuffers } from './shared.js';

/** An encoded value with all that it refers to, in a form that `postMessage` can carry. */
export interface Parcel {
  readonly bytes: ArrayBufferLike;
  readonly attachments: Attachments | undefined;
  readonly shared: SharedBuffers | undefined;
}

/** What `encoder` holds, as a parcel of its own. */
export function parcelFrom(encoder: Encoder): Parcel {
  const bytes = encoder.region.words.slice(0, wordsFor(encoder.length)).buffer;
  return { bytes, attachments: encoder.attachments, shared: encoder.shared };
}

export function pack(value: unknown, name: string, options?: EncodeOptions): Parcel {
  const encoder = Encoder.take();
  try {
    encoder.encode(value, name, options);
    return parcelFrom(encoder);
  } finally {
    encoder.release();
  }
}

export function unpack(parcel: Parcel, revive?: Reviver): unknown {
  return decode(new Region(parcel.bytes), 0, parcel.attachments?.values, parcel.shared, revive);
}

/** Below this size, copying a parcel's bytes into a message is cheaper than moving them. */
const LEAST_BYTES_MOVED = 32 * 1024;

/** Posts a message that holds `parcel`. The parcel is spent afterwards. */
export function postParcel(port: MessagePort, message: object, parcel: Partial<Parcel>): void {
  const moved = [...(parcel.attachments?.transfer ?? [])];
  if (parcel.bytes && parcel.bytes.byteLength >= LEAST_BYTES_MOVED) moved.push(parcel.bytes);
  port.postMessage(message, moved as TransferListItem[]);
}

/** `value` as another thread would receive it. */
export function copy<T>(value: T, name: string, options?: EncodeOptions): T {
  return unpack(pack(value, name, options)) as T;
}

function tryEncode(encoder: Encoder, thrown: unknown, leavesProcess: boolean): boolean {
  try {
    encoder.reset();
    encoder.encode(thrown, 'The thrown value', { mode: 'lenient', leavesProcess });
    return true;
  } catch {
    encoder.reset();
    return false;
  }
}

/** Encodes a thrown value. It always succeeds: what cannot be read or copied becomes a description. */
function encodeThrown(encoder: Encoder, thrown: unknown, leavesProcess = false): void {
  const canCopy = (value: unknown): boolean => tryEncode(encoder, value, leavesProcess);
  if (canCopy(thrown) || canCopy(salvage(thrown, canCopy))) return;
  encoder.encode(new SerializationError('The task threw a value that cannot be read. Throw a plain Error.'), 'error');
}

export function packThrown(thrown: unknown, leavesProcess = false): Parcel {
  const encoder = Encoder.take();
  encodeThrown(encoder, thrown, leavesProcess);
  const parcel = parcelFrom(encoder);
  encoder.release();
  return parcel;
}

/** Encodes how a task ended. Returns whether that is a success, which it is not if the value cannot be encoded. */
export function encodeOutcome(encoder: Encoder, succeeded: boolean, result: unknown, options?: EncodeOptions): boolean {
  let thrown = result;
  if (succeeded) {
    try {
      encoder.encode(result, 'result', options);
      return true;
    } catch (error) {
      thrown = error;
    }
  }
  encodeThrown(encoder, thrown, options?.leavesProcess);
  return false;
}
