/**
 * Calls `before` ahead of each call of a method of `target`, which is otherwise as it was. `before` must not throw.
 * Gives whether there is such a method.
 */
export function wrap<Self>(target: object, name: string, before: (self: Self, args: unknown[]) => void): boolean {
  const own = Object.getOwnPropertyDescriptor(target, name);
  if (typeof Reflect.get(target, name) !== 'function') return false;
  function value(this: Self, ...args: unknown[]): unknown {
    before(this, args);
    // An inherited method may be replaced later, as `node:domain` replaces `emit`.
    return (own?.value ?? Object.getPrototypeOf(target)[name]).apply(this, args);
  }
  return Reflect.defineProperty(target, name, { enumerable: false, ...own, value, writable: true, configurable: true });
}
