import { scryptSync } from 'node:crypto';

/** A tenant's key, which is slow to derive. Threads that want it meanwhile wait for the one that is deriving it. */
export function keyOf(tenant, cache, derivations) {
  return cache.computeIfAbsentSync(tenant, () => {
    derivations.incrementAndGet();
    return scryptSync('example secret', tenant, 32).toString('hex');
  });
}
