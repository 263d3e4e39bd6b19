// What a prototype tells about its instances. JavaScript cannot list private fields, so they are found in the class's text.
import { AS_CLONED } from './as-cloned.js';
import { builtInClass } from './classes.js';
import { SHARE } from './shared.js';
import { ensureRoomForRegExp } from './stack.js';

export interface Traits {
  /** It extends nothing of V8, Node or Forkline. Knowing this saves a dozen checks of each instance. */
  readonly isOrdinary: boolean;
  /** Its methods need private members, which only its constructor can add. */
  readonly hasPrivateMembers: boolean;
  /** The getters that show a private field. */
  readonly privateGetters: readonly string[];
  /** An instance with no properties may still hold data. */
  readonly mayHideState: boolean;
}

/** `this.#x`, and what TypeScript, esbuild, Babel and SWC compile it to. */
const USES_PRIVATE = /\bthis\.#|_(?:class_?)?private_?(?:field_?)?get\w*\)?\(/i;
const DECLARES_PRIVATE = /[\s;{]#[\p{ID_Start}$_]/u;
/** Passing `this` on is how a method reaches state in a `WeakMap`. */
const REACHES_OUTSIDE = /[(,]\s*this\s*[,)]/;
const CLONE_HOOK = /^messaging_(?:clone|transfer)_symbol$/;

const OF_PLAIN_OBJECTS: Traits = {
  isOrdinary: true,
  hasPrivateMembers: false,
  privateGetters: [],
  mayHideState: false,
};
const known = new WeakMap<object, Traits>();

export function traitsOf(proto: object | null): Traits {
  if (proto === null) return OF_PLAIN_OBJECTS;
  let traits = known.get(proto);
  if (traits === undefined) {
    const parent = Object.getPrototypeOf(proto);
    // The end of a chain is the `Object.prototype` of some realm.
    traits = parent === null ? OF_PLAIN_OBJECTS : examine(proto, traitsOf(parent));
    known.set(proto, traits);
  }
  return traits;
}

/** It goes by methods and not by class, as each bundle has its own copy of the classes. */
export function isFutureOrExecutor(object: object): boolean {
  return '_obtrude' in object || '_markTerminated' in object;
}

function textOf(value: unknown): string {
  return typeof value === 'function' ? Function.prototype.toString.call(value) : '';
}

function examine(proto: object, inherited: Traits): Traits {
  ensureRoomForRegExp();
  // Under --frozen-intrinsics, the `constructor` of a built-in prototype is an accessor.
  const classText = Object.hasOwn(proto, 'constructor') ? textOf(proto.constructor) : '';
  const members = Object.getOwnPropertyNames(proto)
    .filter((key) => key !== 'constructor')
    .map((key) => ({ key, ...Object.getOwnPropertyDescriptor(proto, key) }));
  // The platform's tags are read-only values, unless they were frozen. A user's class has a getter or an assignment.
  const tag = Object.getOwnPropertyDescriptor(proto, Symbol.toStringTag);
  const isPlatform = tag !== undefined && (tag.writable === false || Object.isFrozen(proto));
  const isSpecial =
    isPlatform ||
    classText.endsWith('[native code] }') ||
    Object.getOwnPropertySymbols(proto).some((symbol) => CLONE_HOOK.test(symbol.description ?? '')) ||
    SHARE in proto ||
    AS_CLONED in proto ||
    isFutureOrExecutor(proto) ||
    builtInClass(proto) !== undefined;
  return {
    isOrdinary: inherited.isOrdinary && !isSpecial,
    hasPrivateMembers: inherited.hasPrivateMembers || USES_PRIVATE.test(classText) || members.some(usesPrivate),
    privateGetters: [
      ...inherited.privateGetters,
      ...members.filter((member) => member.get && usesPrivate(member)).map(({ key }) => key),
    ],
    mayHideState:
      inherited.mayHideState || isPlatform || DECLARES_PRIVATE.test(classText) || members.some(mayReachState),
  };
}

/** Data on a prototype counts too: `Object.create(defaults)` has no other. */
function mayReachState({ get, set, value }: PropertyDescriptor): boolean {
  const code = get ?? set ?? value;
  return typeof code !== 'function' || REACHES_OUTSIDE.test(textOf(code));
}

function usesPrivate({ get, value }: PropertyDescriptor): boolean {
  return USES_PRIVATE.test(textOf(get ?? value));
}

const hostPrototypes = new WeakMap<object, boolean>();

/**
 * Whether an object keeps its state inside Node or V8, where only structured clone can reach. Node writes some of its
 * classes in JavaScript, such as `Headers`, and makes a plain object of those, so the only way to know is to try one.
 */
export function isHostObject(object: object): boolean {
  const proto = Object.getPrototypeOf(object);
  if (traitsOf(proto).isOrdinary || isFutureOrExecutor(object)) return false;
  if (!hostPrototypes.has(proto)) {
    try {
      hostPrototypes.set(proto, !traitsOf(Object.getPrototypeOf(structuredClone(object))).isOrdinary);
    } catch {
      return true;
    }
  }
  return hostPrototypes.get(proto) as boolean;
}
