import { type ErrorClass, errorClasses } from '../../errors.js';
import { traitsOf } from './prototypes.js';
import { setOwn } from './shapes.js';

const BUILT_IN: Record<string, ErrorClass> = {
  Error,
  AggregateError,
  EvalError,
  RangeError,
  ReferenceError,
  SyntaxError,
  TypeError,
  URIError,
};

/** What it takes to make an error of the right class, before its properties are set. */
export type ErrorHead = readonly [name: string, message: string, ...classNames: string[]];

export type Property = readonly [key: string, value: unknown, enumerable: boolean];

/** The classes that an error had where it was thrown, so that it keeps them through a thread that does not know them. */
const originalClasses = new WeakMap<Error, string[]>();

export function headOf(error: Error): ErrorHead {
  const [name, message] = [readSafely(error, 'name', 'Error'), readSafely(error, 'message', '')];
  return [String(name), String(message), ...(originalClasses.get(error) ?? classNamesOf(error))];
}

function classNamesOf(error: Error): string[] {
  const classNames: string[] = [];
  for (let proto = Object.getPrototypeOf(error); proto; proto = Object.getPrototypeOf(proto)) {
    const name = String(proto.constructor?.name);
    // Forkline's own classes go by a longer name, so that another library's TimeoutError is not taken for ours.
    classNames.push(Object.hasOwn(proto, Symbol.for(`forkline.${name}`)) ? `forkline.${name}` : name);
  }
  return classNames;
}

export function propertyOf(object: object, key: string): Property {
  return [key, Reflect.get(object, key), Object.prototype.propertyIsEnumerable.call(object, key)];
}

/** Every own property, and those that the class supplies and a copy could not: `code`, and getters of private fields. */
export function keysOf(error: Error): string[] {
  const shown = traitsOf(Object.getPrototypeOf(error)).privateGetters.filter(
    (key) => readSafely(error, key) !== undefined,
  );
  return [...new Set([...Object.getOwnPropertyNames(error), ...('code' in error ? ['code'] : []), ...shown])];
}

export function propertiesOf(error: Error): Property[] {
  return keysOf(error).map((key) => propertyOf(error, key));
}

/** An error of the nearest class that this thread knows, with no stack yet. No user constructor runs. */
export function errorFrom([name, message, ...classNames]: ErrorHead): Error {
  const known = classNames.map((className) => errorClasses.get(className) ?? BUILT_IN[className]);
  const error: Error =
    classNames[0] === 'DOMException'
      ? new DOMException(message, name)
      : Reflect.construct(Error, [], known.find((found) => found?.prototype) ?? Error);
  delete error.stack;
  originalClasses.set(error, classNames);
  for (const [key, value] of Object.entries({ name, message })) {
    if (readSafely(error, key) !== value) setOwn(error, key, value, false);
  }
  return error;
}

/** A getter may throw. That of a class may need private fields, which an error made without its constructor lacks. */
function readSafely(error: Error, key: string, fallback?: string): unknown {
  try {
    return Reflect.get(error, key);
  } catch {
    return fallback;
  }
}
