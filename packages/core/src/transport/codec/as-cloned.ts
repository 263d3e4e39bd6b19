/** The key under which {@link asCloned} keeps its value. */
export const AS_CLONED: unique symbol = Symbol.for('forkline.asCloned');

/** The key is on the prototype too, by which every copy of the codec knows the class. */
const CLONED = { [AS_CLONED]: undefined };

/**
 * Stands for `value` until it is encoded. Its instances then fare as with `structuredClone`: none keeps a registered
 * class, and none is refused for what it would lose.
 */
export function asCloned(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  const marked = Object.create(CLONED);
  marked[AS_CLONED] = value;
  return marked;
}
