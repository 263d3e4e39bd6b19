// A cache for each tenant, which is slow to build.
const caches = new Map();

/** Returns how many caches the call had to build. */
export function look(tenant, index) {
  const isNew = !caches.has(tenant);
  if (isNew) caches.set(tenant, Float64Array.from({ length: 100_000 }, (_, at) => Math.sin(tenant * at)).sort());
  caches.get(tenant).at(index);
  return Number(isNew);
}
