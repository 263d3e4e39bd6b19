/**
 * One value for this thread, whichever copy of Forkline asks: the worker bundle, the package that task code imports,
 * or a copy that a bundler made.
 */
export function singleton<T>(name: string, create: () => T): T {
  const key = Symbol.for(`forkline.${name}`);
  const holder = globalThis as Record<symbol, unknown>;
  if (!(key in holder)) Object.defineProperty(holder, key, { value: create() });
  return holder[key] as T;
}
