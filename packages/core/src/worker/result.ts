import { type EncodeOptions, Encoder } from '../transport/codec/encoder.js';
import { copyWords, wordsFor } from '../transport/codec/format.js';
import { encodeOutcome, parcelFrom } from '../transport/codec/parcel.js';
import { Flag, Slot } from '../transport/slot-layout.js';
import type { SlotContext } from './slot-context.js';

const AT_ONCE: EncodeOptions = { transfer: undefined, postsAtOnce: true };

/**
 * Puts a task's value or error where the main thread will find it: in the slot, in the thread's ring or in a message.
 * Returns how many bytes it copied.
 */
export function writeResult(context: SlotContext, succeeded: boolean, result: unknown): number {
  const transfer = context.transferList;
  try {
    return write(context, succeeded, result, transfer ? { transfer, postsAtOnce: true } : AT_ONCE);
  } catch {
    // Node refused the message and moved nothing. Encoding with the checks on finds out which value is at fault.
    return write(context, succeeded, result, { transfer });
  }
}

function write(context: SlotContext, succeeded: boolean, result: unknown, options: EncodeOptions): number {
  const { slots, memory, link } = context.thread;
  const encoder = Encoder.take();
  let flags = encodeOutcome(encoder, succeeded, result, options) ? 0 : Flag.Failed;
  const { attachments, attachedBytes, shared, length, region } = encoder;
  if (attachments || shared) context.note({ type: 'result', parcel: { attachments, shared } });
  const bytes = (length + 7) & ~7;
  const position = length <= Slot.PayloadBytes ? undefined : memory.reserveResult(bytes);
  if (length <= Slot.PayloadBytes) {
    copyWords(region.words, 0, wordsFor(length), slots.region.words, slots.payloadAt(context.slot) >> 2);
  } else if (position === undefined) {
    context.note({ type: 'result', parcel: { bytes: parcelFrom(encoder).bytes } });
    flags |= Flag.ResultInMessage;
  } else {
    copyWords(region.words, 0, wordsFor(length), memory.region.words, memory.resultAt(position) >> 2);
    flags |= Flag.ResultInRing;
  }
  encoder.release();
  if (context.hasMessages || link.hasSpoken) flags |= Flag.HasMessages;
  link.hasSpoken = false;
  slots.describeResult(context.slot, flags, position ?? 0, bytes);
  return bytes + attachedBytes;
}
