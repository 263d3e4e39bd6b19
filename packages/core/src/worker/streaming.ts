import { show } from '../support/checks.js';
import { pack } from '../transport/codec/parcel.js';
import { STREAM_WINDOW } from '../transport/slot-layout.js';
import type { SlotContext } from './slot-context.js';

/** Sends each item of what a streamed task returned. A cancel or a timeout ends the generator, running its `finally` blocks. */
export async function sendItems(context: SlotContext, returned: unknown): Promise<void> {
  const source = await returned;
  if (!(Symbol.iterator in Object(source) || Symbol.asyncIterator in Object(source))) {
    throw new TypeError(`stream() needs a generator or another iterable, but the task returned ${show(source)}.`);
  }
  let sent = 0;
  for await (const item of source as AsyncIterable<unknown>) {
    context.note({ type: 'item', parcel: pack(item, 'item', { transfer: context.transferList }) });
    context.transferList = undefined;
    sent = (sent + 1) | 0;
    const hasReader = await context.thread.slots.waitForReader(context.slot, sent, STREAM_WINDOW);
    context.throwIfInterrupted();
    if (!hasReader) return;
  }
}
