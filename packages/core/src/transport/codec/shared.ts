// Values that cross threads by reference.
import { threadId } from 'node:worker_threads';
import { acrossCopies } from '../../support/copies.js';
import { requireLazily } from '../../support/package-file.js';

/** `SharedArrayBuffer`s by id. */
export type SharedBuffers = Map<number, SharedArrayBuffer>;

const ids = acrossCopies('sharedBufferIds', () => ({ known: new WeakMap<SharedArrayBuffer, number>(), last: 0 }));

/** A number for `buffer` that no other memory in the process has. */
export function sharedBufferId(buffer: SharedArrayBuffer): number {
  let id = ids.known.get(buffer);
  if (id === undefined) {
    id = threadId * 2 ** 32 + ++ids.last;
    ids.known.set(buffer, id);
  }
  return id;
}

/** Keeps the id that `buffer` arrived with, so that threads which already have it need not be sent it again. */
export function adoptSharedBuffer(id: number, buffer: SharedArrayBuffer): void {
  ids.known.set(buffer, id);
}

/** The method by which an object of `forkline/sync` gives its kind and its state. The state must be encodable. */
export const SHARE: unique symbol = Symbol.for('forkline.share');

export interface Shareable {
  [SHARE](): readonly [kind: string, state: unknown];
}

/** For each kind of {@link Shareable}, the function that makes one from its state. */
export const shareableKinds = acrossCopies('shareableKinds', () => new Map<string, (state: unknown) => object>());

export function reviveShareable(kind: string, state: unknown): object {
  // A task that imports only the type of a latch has not loaded its class.
  if (!shareableKinds.has(kind)) requireLazily('./sync.cjs');
  const revive = shareableKinds.get(kind);
  if (!revive)
    throw new Error(`this version of Forkline has no ${kind}. Install one version for the program and its tasks`);
  return revive(state);
}
