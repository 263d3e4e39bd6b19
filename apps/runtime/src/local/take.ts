/** The first `count` items. A probe's lists can be millions long, so they are never read to the end. */
export function take<T>(items: Iterable<T> | undefined, count: number): T[] {
  const taken: T[] = [];
  for (const item of items ?? []) if (taken.push(item) >= count) break;
  return taken;
}
