import { types } from 'node:util';
import * as workerThreads from 'node:worker_threads';
import { Refusal } from './refusal.js';

/** Values that the codec leaves to structured clone, and those among them that move rather than copy. */
export interface Attachments {
  readonly values: unknown[];
  readonly transfer: object[];
}

const isUntransferable: ((value: object) => boolean) | undefined = Reflect.get(
  workerThreads,
  'isMarkedAsUntransferable',
);

/**
 * The objects that a user's transfer list really moves. A view stands for its buffer. Memory that something else also
 * uses, such as the pool behind small `Buffer`s, is copied instead.
 */
export function movable(list: readonly object[]): Set<object> {
  const moved = new Set<object>();
  for (const item of list) {
    const isView = ArrayBuffer.isView(item);
    const target = isView ? item.buffer : item;
    if (isView && item.byteLength !== item.buffer.byteLength) continue;
    if (!(types.isSharedArrayBuffer(target) || isUntransferable?.(target))) moved.add(target);
  }
  return moved;
}

/** Closes the ports of a value that nobody will receive, so that their other ends hear of it and nothing is kept. */
export function discard(attachments: Attachments | undefined): void {
  for (const value of attachments?.values ?? []) if (value instanceof MessagePort) value.close();
}

/**
 * A port that waits to be sent closes when its other end does, and Node then refuses to send it. This puts in its place
 * a port that closes as soon as it is read, as the first would have on the other thread.
 */
export function replaceClosedPorts({ values, transfer }: Attachments): void {
  for (const [index, port] of transfer.entries()) {
    if (!(port instanceof MessagePort)) continue;
    let substitute: object;
    try {
      substitute = structuredClone(port, { transfer: [port] });
    } catch {
      const { port1, port2 } = new MessageChannel();
      port1.close();
      substitute = port2;
    }
    transfer[index] = substitute;
    if (values.includes(port)) values[values.indexOf(port)] = substitute;
  }
}

export function isCloneable(value: unknown): boolean {
  try {
    structuredClone(value);
    return true;
  } catch {
    return false;
  }
}

/** Copies and moves the values now, so that later changes by their owner do not show. `fresh` ones are copies already. */
export function snapshot(values: unknown[], moved: ReadonlySet<object>, fresh: object[]): Attachments {
  if (moved.size === 0 && fresh.length === values.length) return { values, transfer: fresh };
  const transfer = [...moved, ...fresh];
  const options = { transfer: transfer as ArrayBuffer[] };
  try {
    if (values.length === 1 && transfer.length === 1 && values[0] === transfer[0]) {
      // The usual transfer. Without the lists around it, it takes little more than half the time.
      const only = structuredClone(transfer[0], options);
      return { values: [only], transfer: [only] };
    }
    return structuredClone({ values, transfer }, options);
  } catch (error) {
    const culprit = values.find((value) => !moved.has(value as object) && !isCloneable(value));
    if (culprit === undefined) {
      const wayOut = 'List only buffers and ports that are open and have not been moved already.';
      throw new Error(`the transfer list is wrong (${(error as Error).message}). ${wayOut}`);
    }
    throw new Refusal(culprit);
  }
}
