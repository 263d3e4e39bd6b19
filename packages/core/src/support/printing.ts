import { type InspectOptions, inspect } from 'node:util';

/** The name of the object's class, without the underscore that the bundler gives a class which refers to itself. */
export function classNameOf(object: object): string {
  return object.constructor.name.replace(/^_/, '');
}

/** What `console.log` shows for an object that keeps its state out of sight: its class, and that state. */
export function printed(object: object, state: object, depth: number, options: InspectOptions): string {
  const name = classNameOf(object);
  return depth < 0 ? `[${name}]` : `${name} ${inspect(state, { ...options, depth })}`;
}
