// The forks of this thread's tree that have failed, and whose error nobody has taken or cancelled so far.
import { CancellationError, InterruptedError } from '../../errors.js';
import { packThrown } from '../../transport/codec/parcel.js';
import type { Link } from '../link.js';
import type { ForkNode } from './fork.js';

/** A task may run for ever, so of its further failures only the number is kept. */
const MOST_KEPT = 1000;
const MOST_REPORTED_SINGLY = 10;

const errors = new Map<ForkNode, unknown>();
let forks = new WeakSet<ForkNode>();
let count = 0;

/** Whether a fork only did as it was told. */
function isStop(error: unknown): boolean {
  return error instanceof CancellationError || error instanceof InterruptedError;
}

export function noteFailure(node: ForkNode, error: unknown): void {
  if (isStop(error)) return;
  forks.add(node);
  count++;
  if (errors.size < MOST_KEPT) errors.set(node, error);
}

export function markRead(node: ForkNode): void {
  if (count === 0 || !forks.delete(node)) return;
  count--;
  errors.delete(node);
}

export function forgetFailures(): void {
  if (count === 0) return;
  forks = new WeakSet();
  count = 0;
  errors.clear();
}

/** Sends the failures to the pool's `onError`. */
export function reportFailures(link: Link): void {
  if (count === 0) return;
  const told = [...errors.values()].slice(0, MOST_REPORTED_SINGLY);
  if (count > told.length) told.push(new Error(`${count - told.length} more forks failed, and nobody joined them.`));
  for (const error of told) link.post({ type: 'fork-failed', error: packThrown(error) });
}
