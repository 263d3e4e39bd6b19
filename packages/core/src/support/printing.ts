import { type InspectOptions, inspect } from 'node:util';

/** What `console.log` shows for an object that keeps its state out of sight: its class, and that state. */
export function printed(object: object, state: object, depth: number, options: InspectOptions): string {
  const { name } = object.constructor;
  return depth < 0 ? `[${name}]` : `${name} ${inspect(state, { ...options, depth })}`;
}
