// The task module of the built-in workloads. It is bundled to dist/workloads.cjs.
import { loadModule } from '@forkline/core/common';

export * from './basic.js';
export * from './fork-join.js';
export * from './troubles.js';

/** The functions that a user's module exports. Asked on a thread, so that the module never runs on the main one. */
export async function listExports(path: string): Promise<string[]> {
  const functions = [...(await loadModule(path))];
  const isClass = (fn: unknown): boolean => /^class\b/.test(Function.prototype.toString.call(fn));
  return functions.filter(([, fn]) => !isClass(fn)).map(([name]) => name);
}
