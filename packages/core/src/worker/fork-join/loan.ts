// A fork that stays on its thread is a call, made at its join. A stolen one works on a copy of its arguments, made
// earlier. The two come to the same if the arguments are at the join as they were at the copy, and are then given the
// fork's writes. If they are not, the join fails.
import { SerializationError } from '../../errors.js';
import { isThenable } from '../../futures/thenable.js';
import { copy, pack, packThrown, unpack } from '../../transport/codec/parcel.js';
import type { Callable } from '../loader.js';
import { firstDifference, objectsIn, overwrite } from './object-graph.js';

export const EXACT = { mode: 'exact' } as const;
export const SAME_CLASS = { mode: 'same-class' } as const;

/** A fork's value or error, with all that it has to do with the fork's arguments. It crosses as one value. */
export interface Repayment {
  readonly result: unknown;
  /** As the fork left them, if it changed any. */
  readonly args: readonly unknown[] | undefined;
  /** The objects that stand for objects of the arguments, each with the place of that in {@link objectsIn}. */
  readonly places: ReadonlyMap<object, number>;
}

/** The thief's copy of a fork's arguments. */
export class Loan {
  readonly #args: readonly unknown[];
  readonly #asLent: readonly unknown[];
  readonly #objects: object[];

  /** `asLent` is a second copy, which nothing writes to. */
  constructor(args: readonly unknown[], asLent: readonly unknown[]) {
    this.#args = args;
    this.#asLent = asLent;
    this.#objects = objectsIn(args);
  }

  repay(succeeded: boolean, outcome: unknown): Repayment {
    const result = succeeded ? outcome : unpack(packThrown(outcome));
    const isChanged = firstDifference(this.#asLent, this.#args) >= 0;
    // What the fork put there may be unable to cross, and this names it by its place among the arguments.
    if (isChanged) pack(this.#args, 'args', SAME_CLASS);
    const inResult = new Set(objectsIn([result]));
    const places = new Map<object, number>();
    for (const [place, object] of this.#objects.entries())
      if (isChanged || inResult.has(object)) places.set(object, place);
    return { result, args: isChanged ? this.#args : undefined, places };
  }
}

/** The owner's side: makes `args` what a call would have left, and gives the result, with the originals in it. */
export function settleLoan(name: string, args: unknown[], asLent: readonly unknown[], repaid: Repayment): unknown {
  const changed = firstDifference(asLent, args);
  if (changed >= 0) {
    throw new SerializationError(
      `args[${changed}] of the fork ${name} was changed, by its task or by another fork, while another thread worked ` +
        'on a copy of it. Give each fork an argument of its own, or keep the data in a SharedArrayBuffer or in a ' +
        'collection of forkline/sync.',
    );
  }
  const { result, places } = repaid;
  if (places.size === 0) return result;
  const originals = objectsIn(args);
  const own = (value: unknown): unknown => originals[places.get(value as object) ?? -1] ?? value;
  for (const object of objectsIn(repaid.args ? [result, ...places.keys()] : [result])) {
    if (repaid.args || !places.has(object)) overwrite(own(object) as object, object, own);
  }
  const lost = repaid.args ? firstDifference(repaid.args, args) : -1;
  if (lost < 0) return own(result);
  throw new SerializationError(
    `The fork ${name} changed args[${lost}] on another thread, in a way that cannot be carried back. ` +
      'Have it work on a copy of its own, and return the new value.',
  );
}

/** For `copyArguments`: a function that does what a steal of this fork would. Unless no thief could be given `args`. */
export function asIfStolen(name: string, fn: Callable, args: unknown[]): Callable {
  let asLent: unknown[];
  try {
    asLent = copy(args, 'args', EXACT);
  } catch {
    return fn;
  }
  return () => {
    const lent = copy(asLent, 'args', EXACT);
    const loan = new Loan(lent, asLent);
    const settle = (succeeded: boolean, outcome: unknown): unknown =>
      settleLoan(name, args, asLent, copy(loan.repay(succeeded, outcome), 'fork', succeeded ? SAME_CLASS : undefined));
    const fail = (error: unknown): never => {
      throw settle(false, error);
    };
    let result: unknown;
    try {
      result = fn(...lent);
    } catch (error) {
      fail(error);
    }
    return isThenable(result) ? result.then((value) => settle(true, value), fail) : settle(true, result);
  };
}
