import { show } from '../support/checks.js';
import { isPoolProcess } from '../support/pool-process.js';
import type { TaskContext } from '../tasks/task-context.js';
import { pack } from '../transport/codec/parcel.js';
import type { TaskNote } from '../transport/messages.js';

/** A task whose items a pool reads. */
export interface Streaming extends TaskContext {
  note(note: TaskNote): void;
  /** Resolves once few enough of the `sent` items are unread, or with false once nobody will read them. */
  waitForReader(sent: number): Promise<boolean>;
}

/** Sends each item of what a streamed task returned. A cancel or a timeout ends the generator, running its `finally` blocks. */
export async function sendItems(context: Streaming, returned: unknown): Promise<void> {
  const source = await returned;
  if (!(Symbol.iterator in Object(source) || Symbol.asyncIterator in Object(source))) {
    throw new TypeError(`stream() needs a generator or another iterable, but the task returned ${show(source)}.`);
  }
  let sent = 0;
  for await (const item of source as AsyncIterable<unknown>) {
    const options = isPoolProcess ? { leavesProcess: true } : { transfer: context.transferList };
    context.note({ type: 'item', parcel: pack(item, 'item', options) });
    context.transferList = undefined;
    sent = (sent + 1) | 0;
    const hasReader = await context.waitForReader(sent);
    context.throwIfInterrupted();
    if (!hasReader) return;
  }
}
