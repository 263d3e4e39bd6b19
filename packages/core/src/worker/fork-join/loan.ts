// A fork that stays on its thread is a call, made at its join. A stolen one works on a copy of its arguments, made
// earlier. The two come to the same if the arguments are at the join as they were at the copy, and are then given the
// fork's writes. If they are not, the join fails.
import { SerializationError } from '../../errors.js';
import { isThenable } from '../../futures/thenable.js';
import { copy, pack, packThrown, unpack } from '../../transport/codec/parcel.js';
import { kindOf } from '../../transport/codec/refusal.js';
import type { Callable } from '../loader.js';
import { firstDifference, objectsIn, overwrite } from './object-graph.js';
import { memoryOf, type Position, Views } from './views.js';

export const EXACT = { mode: 'exact' } as const;
export const SAME_CLASS = { mode: 'same-class' } as const;

/** No program can name the classes of these errors of Node's, so it goes by their codes, which cross. */
const KNOWN_BY_CODE = ['ABORT_ERR', 'ERR_SYSTEM_ERROR'];

/** A fork's value or error, with all that it has to do with the fork's arguments. It crosses as one value. */
export interface Repayment {
  readonly result: unknown;
  readonly links?: Links;
}

/** A place is an index in {@link objectsIn} of the arguments. */
interface Links {
  /** As the fork left them, if it changed any. */
  readonly args: readonly unknown[] | undefined;
  /** The objects that stand for objects of the arguments, each with the place of that. */
  readonly places: ReadonlyMap<object, number>;
  /** The views that the fork has made of the arguments' memory. */
  readonly newViews: ReadonlyMap<object, Position>;
  /** The places of the views past whose ends it has written. */
  readonly overrun: readonly number[];
}

/** What the join of a stolen fork throws for `thrown`: the same, or an error that says why `instanceof` would not work. */
export function thrownAcross(thrown: unknown): unknown {
  try {
    pack(thrown, 'error', SAME_CLASS);
    return thrown;
  } catch {
    const cause = unpack(packThrown(thrown));
    const Class = Object(thrown).constructor;
    // Not a comparison of classes, as each bundle has its own copy of Forkline's.
    if (typeof Class !== 'function' || cause instanceof Class || KNOWN_BY_CODE.includes(Object(cause).code))
      return cause;
    const [what, wayOut] =
      cause instanceof Error
        ? [String(cause), 'Export the class from the task module, or give it to registerClass']
        : ['a value', 'Throw an Error, or give the class to registerClass'];
    return new SerializationError(
      `A stolen fork threw ${what}\nThat is ${kindOf(thrown)}, which would lose its class at the join. ${wayOut}.`,
      { cause },
    );
  }
}

/** The thief's copy of a fork's arguments. */
export class Loan {
  readonly #args: readonly unknown[];
  readonly #asLent: readonly unknown[];
  readonly #objects: object[];
  readonly #views: Views;

  /** `asLent` is a second copy, which nothing writes to. */
  constructor(args: readonly unknown[], asLent: readonly unknown[]) {
    this.#args = args;
    this.#asLent = asLent;
    this.#objects = objectsIn(args);
    this.#views = new Views(this.#objects);
  }

  repay(result: unknown): Repayment {
    const overrun = this.#views.writtenOutside(this.#asLent);
    const isChanged = overrun.length > 0 || firstDifference(this.#asLent, this.#args) >= 0;
    // What the fork put there may be unable to cross, and this names it by its place among the arguments.
    if (isChanged) pack(this.#args, 'args', SAME_CLASS);
    const crossing = new Set(objectsIn(isChanged ? [result, ...this.#objects] : [result]));
    const places = new Map<object, number>();
    for (const [place, object] of this.#objects.entries()) if (crossing.delete(object)) places.set(object, place);
    const newViews = new Map<object, Position>();
    for (const object of crossing) {
      const position = this.#views.positionOf(object);
      if (position) newViews.set(object, position);
    }
    if (places.size + newViews.size === 0) return { result };
    return { result, links: { args: isChanged ? this.#args : undefined, places, newViews, overrun } };
  }
}

/** The owner's side: makes `args` what a call would have left, and gives the result, with the originals in it. */
export function settleLoan(name: string, args: unknown[], asLent: readonly unknown[], repaid: Repayment): unknown {
  const changed = firstDifference(asLent, args);
  if (changed >= 0) throw changedMeanwhile(name, changed);
  const { result, links } = repaid;
  if (!links) return result;
  const { places, newViews } = links;
  const originals = objectsIn(args);
  const views = new Views(originals);
  if (links.args) settleMemory(name, args, originals, views, objectsIn(asLent), links);
  const owned = new Map<unknown, object>();
  for (const [object, place] of places) owned.set(object, originals[place]);
  for (const [object, position] of newViews) owned.set(object, views.viewAt(position, object));
  const own = (value: unknown): unknown => owned.get(value) ?? value;
  for (const object of objectsIn(links.args ? [result, ...places.keys()] : [result])) {
    if (!newViews.has(object) && (links.args || !places.has(object))) overwrite(own(object) as object, object, own);
  }
  const lost = links.args ? firstDifference(links.args, args) : -1;
  if (lost >= 0) throw cannotCarry(name, lost);
  return own(result);
}

/** Deals with the writes that reach further than the view that they were made through. */
function settleMemory(
  name: string,
  args: unknown[],
  originals: object[],
  views: Views,
  asLent: object[],
  links: Links,
): void {
  const argumentAt = (place: number): number => args.findIndex((arg) => objectsIn([arg]).includes(originals[place]));
  const left = [...links.places.keys()];
  for (const place of views.partedByCopy()) {
    if (firstDifference([asLent[place]], [left[place]]) >= 0) throw cannotCarry(name, argumentAt(place));
  }
  for (const place of links.overrun) {
    const memory = memoryOf(originals[place]);
    if (!memory.equals(memoryOf(asLent[place]))) throw changedMeanwhile(name, argumentAt(place));
    memory.set(memoryOf(left[place]));
  }
}

function changedMeanwhile(name: string, index: number): SerializationError {
  return new SerializationError(
    `args[${index}] of the fork ${name} was changed, by its task or by another fork, while another thread worked ` +
      'on a copy of it. Give each fork an argument of its own, or keep the data in a SharedArrayBuffer or in a ' +
      'collection of forkline/sync.',
  );
}

function cannotCarry(name: string, index: number): SerializationError {
  return new SerializationError(
    `The fork ${name} changed args[${index}] on another thread, in a way that cannot be carried back. ` +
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
    const settle = (outcome: unknown): unknown =>
      settleLoan(name, args, asLent, copy(loan.repay(outcome), 'fork', SAME_CLASS));
    const fail = (error: unknown): never => {
      throw settle(thrownAcross(error));
    };
    let result: unknown;
    try {
      result = fn(...lent);
    } catch (error) {
      fail(error);
    }
    return isThenable(result) ? result.then(settle, fail) : settle(result);
  };
}
