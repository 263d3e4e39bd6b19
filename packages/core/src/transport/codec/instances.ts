// Decides how an instance crosses, for the codec and for the format in Redis alike: whole, or not at all.
import { types } from 'node:util';
import { errorClasses } from '../../errors.js';
import { type KnownClass, nearestClass } from './classes.js';
import { type Property, propertyOf } from './error-parts.js';
import { isFutureOrExecutor, isHostObject, traitsOf } from './prototypes.js';
import { kindOf, Refusal, reasonFor, wayOutFor } from './refusal.js';

const GIVE_FUNCTIONS = 'Give registerClass the functions encode and decode';
const AWAIT_IT = 'Await it and pass its value, or submit the task from a stage such as thenApplyAsync()';

/** The class that `object` crosses as, or why it cannot. An instance of a class that nobody registered has neither. */
export function classOf(object: object): KnownClass | Refusal | undefined {
  const proto = Object.getPrototypeOf(object);
  const known = nearestClass(proto);
  if (known === undefined) return undefined;
  if (known.prototype !== proto) {
    if (object instanceof Error) return undefined;
    return new Refusal(object, `which extends ${known.prototype.constructor.name}. Give it to registerClass too`);
  }
  if (known.encode || object instanceof Error) return known;
  const { isOrdinary, hasPrivateMembers } = traitsOf(proto);
  const isWhole = isOrdinary
    ? !seemsEmpty(object, Object.getOwnPropertyNames(object))
    : Array.isArray(object) || hasContents(object);
  if (isWhole && !hasPrivateMembers && Object.getOwnPropertySymbols(object).length === 0) return known;
  return new Refusal(object, `whose state is not all in named properties. ${GIVE_FUNCTIONS}`);
}

function hasContents(object: object): boolean {
  return types.isMap(object) || types.isSet(object) || types.isDate(object);
}

/** The own properties of a registered instance that a copy of its kind of object leaves out. */
export function propertiesLeftOut(object: object): Property[] {
  if (Array.isArray(object) || object instanceof Error) return [];
  const keys = Object.getOwnPropertyNames(object);
  const isCopied = (key: string): boolean => Object.prototype.propertyIsEnumerable.call(object, key);
  return (hasContents(object) ? keys : keys.filter((key) => !isCopied(key))).map((key) => propertyOf(object, key));
}

/** Whether a copy of only `keys` would be empty, though the object is not. */
function seemsEmpty(object: object, keys: readonly string[]): boolean {
  if (keys.length > 0) return false;
  const proto = Object.getPrototypeOf(object);
  const isInstance = proto !== null && Object.getPrototypeOf(proto) !== null;
  return traitsOf(proto).mayHideState || (isInstance && Reflect.ownKeys(object).length > 0);
}

/** Why a plain object with these keys cannot stand for an instance. In a thrown value, a part is better than nothing. */
export function lossIn(object: object, keys: readonly string[], isThrown: boolean): Refusal | undefined {
  if (isFutureOrExecutor(object)) {
    const wayOut = '_obtrude' in object ? AWAIT_IT : 'Let the task return, and submit more tasks from here';
    return new Refusal(object, `which belongs to its thread. ${wayOut}`);
  }
  if (seemsEmpty(object, keys)) return new Refusal(object, `which would arrive empty. ${wayOutFor(object)}`);
  const lost = traitsOf(Object.getPrototypeOf(object)).privateGetters.find((key) => !keys.includes(key));
  if (lost === undefined || isThrown) return undefined;
  return new Refusal(object, `whose "${lost}" is in a private field and would be lost. ${wayOutFor(object)}`);
}

const BUILT_IN_KINDS = [Date, Map, Set, RegExp, Number, String, Boolean, BigInt, Array];

/** Whether an object that extends a class of V8 or Node is of that very class, and arrives as one. */
export function keepsClassUnregistered(object: object): boolean {
  const Kind = BUILT_IN_KINDS.find((kind) => object instanceof kind);
  return Kind ? Object.getPrototypeOf(object) === Kind.prototype : isHostObject(object);
}

/** Whether an error or a view would arrive as the class that its own extends. */
export function isUnknownSubclass(object: object): boolean {
  if (!(object instanceof Error || ArrayBuffer.isView(object))) return false;
  const Class = object.constructor;
  return (
    Class !== Buffer &&
    Reflect.get(globalThis, Class.name) !== Class &&
    ![...errorClasses.values()].includes(Class as never)
  );
}

const COPIED_WITHOUT_PROPERTIES: readonly unknown[] = [Map.prototype, Set.prototype, Date.prototype];

/** Throws if a copy of a plain object, map, set or date would lack one of its properties. */
export function checkNothingLeftOut(object: object): void {
  const proto = Object.getPrototypeOf(object);
  const isPlain = proto === Object.prototype || proto === null;
  if (!isPlain && !COPIED_WITHOUT_PROPERTIES.includes(proto)) return;
  const keys = Reflect.ownKeys(object);
  const copied = isPlain ? Object.keys(object) : [];
  if (keys.length === copied.length) return;
  const lost = keys.find((key, index) => key !== copied[index]);
  throw new Refusal(
    object,
    `whose property ${String(lost)} a copy would lack. Keep it in a plain, enumerable property`,
  );
}

export function changesClass(object: object): Refusal {
  const wayOut = 'Give the class to registerClass, or use plain data';
  const loss = isFutureOrExecutor(object) ? lossIn(object, [], false) : undefined;
  return loss ?? new Refusal(object, `which would lose its class. ${wayOut}`);
}

/** The instances whose states are being written. One cannot be made from a state that holds it. */
export class OpenInstances {
  readonly #open: object[] = [];

  /** Gives `write` the state of `object`. A refusal inside it names `object`, as no path leads into a state. */
  write<T>(object: object, known: KnownClass, write: (state: unknown) => T): T {
    this.#open.push(object);
    try {
      return write(known.encode?.(object));
    } catch (problem) {
      if (!(problem instanceof Refusal) || problem.value === object) throw problem;
      const { value, reason = reasonFor(value) } = problem;
      throw new Refusal(object, `for which encode gives ${kindOf(value)}, ${reason}`);
    } finally {
      this.#open.pop();
    }
  }

  /** Call it for each object that is met again. */
  checkRepeat(object: object): void {
    if (this.#open.length === 0 || !this.#open.includes(object)) return;
    throw new Refusal(object, 'for which encode gives a value that leads back to it. Leave that link out');
  }
}
