// The classes whose instances keep their class when they cross. A message names the class, and each side has its own list.
import { errorClasses } from '../../errors.js';
import { checkFunction, checkKeys, show } from '../../support/checks.js';
import { acrossCopies } from '../../support/copies.js';

/** How {@link registerClass} carries the instances of a class. */
export interface ClassOptions<T, State = unknown> {
  /** Gives the data of an instance, as any value that can cross. */
  encode?(instance: T): State;
  /** Makes an instance from a copy of that data. */
  decode?(state: State): T;
  /** What both sides know the class by. It defaults to the class's own name. */
  name?: string;
}

export interface KnownClass extends ClassOptions<object> {
  readonly name: string;
  readonly prototype: object;
}

// biome-ignore lint/complexity/noBannedTypes: a class with a private constructor has no construct signature
type Class<T> = Function & { readonly prototype: T };

/** What users have registered on this thread. */
export const registered = acrossCopies('classes', () => ({
  byName: new Map<string, KnownClass>(),
  byPrototype: new Map<object, KnownClass>(),
  standIns: undefined as Map<string, KnownClass> | undefined,
}));

const BUILT_IN: readonly KnownClass[] = [
  { name: 'node:URL', prototype: URL.prototype, encode: String, decode: (href: string) => new URL(href) },
  {
    name: 'node:URLSearchParams',
    prototype: URLSearchParams.prototype,
    encode: String,
    decode: (query: string) => new URLSearchParams(query),
  },
];

/**
 * Makes instances of a class arrive as that class, wherever a value can go. Call it on both sides, usually in the class's
 * own module. Without `encode` and `decode`, own properties are copied and the constructor is not run.
 */
export function registerClass<T extends object, State = unknown>(
  Class: Class<T>,
  options: ClassOptions<T, State> = {},
): void {
  checkFunction('The class', Class);
  checkKeys('registerClass', options, ['encode', 'decode', 'name']);
  const { prototype } = Class;
  // A bundler puts an underscore before the name of a class that refers to itself.
  const { encode, decode, name = Class.name.replace(/^_/, '') } = options;
  if (typeof prototype !== 'object' || Object.getPrototypeOf(prototype) === null || prototype === Array.prototype) {
    throw new TypeError(`registerClass takes a class of your own or of a library, but got ${show(Class)}.`);
  }
  if (encode !== undefined || decode !== undefined) {
    checkFunction('encode', encode);
    checkFunction('decode', decode);
  }
  if (typeof name !== 'string' || name === '') {
    throw new TypeError(`name must be text, but it is ${show(name)}. A class that has no name needs this option.`);
  }
  const earlier = registered.byName.get(name)?.prototype;
  // A module that is loaded again makes a new class from the same text.
  if (earlier && options.name === undefined && String(earlier.constructor) !== String(prototype.constructor)) {
    throw new TypeError(`Another class is registered as "${name}". Give one of them the option name, on both sides.`);
  }
  const known = { name, prototype, encode, decode } as KnownClass;
  registered.byName.set(name, known);
  registered.byPrototype.set(prototype, known);
  if (prototype instanceof Error && !encode) errorClasses.set(Class.name, Class as never);
}

/** The known class that has this prototype, or else the nearest that it extends. */
export function nearestClass(proto: object | null): KnownClass | undefined {
  if (proto === null) return undefined;
  return registered.byPrototype.get(proto) ?? builtInClass(proto) ?? nearestClass(Object.getPrototypeOf(proto));
}

export function builtInClass(proto: object): KnownClass | undefined {
  return BUILT_IN.find(({ prototype }) => prototype === proto);
}

/** For a thread that only passes values on and loads no task module: each class gets a stand-in there. */
export function relayClasses(): void {
  registered.standIns ??= new Map();
}

/** Gives `object` the class that a message names. */
export function withClass<T extends object>(name: string, object: T): T {
  return Object.setPrototypeOf(object, classNamed(name, Object.getPrototypeOf(object)).prototype);
}

/** The instance for which the `encode` of the named class gave `state`. */
export function fromState(name: string, state: unknown): unknown {
  return classNamed(name, undefined).decode?.(state);
}

/** `base` is the prototype that the instance was read with, unless it came as a state. */
function classNamed(name: string, base: object | undefined): KnownClass {
  const known = registered.standIns
    ? standIn(registered.standIns, name, base)
    : (registered.byName.get(name) ?? BUILT_IN.find((builtIn) => builtIn.name === name));
  if (!known) {
    throw new Error(
      `it holds an instance of ${name}, which is not registered here. ` +
        `Call registerClass(${name}) in a module that both sides import, and not only for its types`,
    );
  }
  if ((base === undefined) === (known.decode !== undefined)) return known;
  throw new Error(`only one side gave encode and decode for ${name}. Call registerClass in the same way on both`);
}

/** A class that is written again just as it was read. */
function standIn(standIns: Map<string, KnownClass>, name: string, base: object | undefined): KnownClass {
  const key = `${base?.constructor.name} ${name}`;
  let known = standIns.get(key);
  if (!known) {
    const prototype = Object.create(base ?? Object.prototype);
    const decode = (state: unknown): object => Object.assign(Object.create(prototype), { state });
    known = base ? { name, prototype } : { name, prototype, decode, encode: (held) => Reflect.get(held, 'state') };
    standIns.set(key, known);
    registered.byPrototype.set(prototype, known);
  }
  return known;
}
