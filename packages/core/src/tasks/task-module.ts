import { isAbsolute, parse } from 'node:path';
import { fileURLToPath } from 'node:url';
import { checkKeys, checkOptional, show } from '../support/checks.js';
import { type Task, taskFunction, taskMaker } from './task.js';

/** The functions of module `M`, each returning a {@link Task} instead of running. */
export type TaskModule<M> = {
  readonly [K in keyof M as M[K] extends (...args: never[]) => unknown ? K : never]: M[K] extends (
    ...args: infer A
  ) => infer R
    ? (...args: A) => Task<Awaited<R>>
    : never;
};

/** Options of {@link taskModule}. */
export interface TaskModuleOptions {
  /** Identifies the module in metrics, spans and on other machines. Default: the file's base name. */
  name?: string;
}

/** Names that `await` and `JSON.stringify` probe for. They never stand for a task. */
const PROBED = new Set(['then', 'toJSON']);

function toPath(location: unknown): string {
  // Not `instanceof URL`: bundlers and test runners supply URL classes of their own.
  const text = typeof location === 'string' ? location : (location as URL | null | undefined)?.href;
  if (text?.startsWith('file:')) return fileURLToPath(text);
  if (text !== undefined && isAbsolute(text)) return text;
  throw new TypeError(
    `A task module's location must be a file URL or an absolute path, but it is ${show(text ?? location)}. ` +
      `Use new URL('./tasks.js', import.meta.url).`,
  );
}

/**
 * Describes a module whose exports run on other threads. Nothing is loaded until a task runs.
 *
 * @example
 * const tasks = taskModule<typeof import('./tasks.js')>(new URL('./tasks.js', import.meta.url));
 */
// biome-ignore lint/suspicious/noExplicitAny: without a type argument, every call is allowed
export function taskModule<M = Record<string, (...args: any[]) => any>>(
  location: URL | string,
  options: TaskModuleOptions = {},
): TaskModule<M> {
  checkKeys('taskModule', options, ['name']);
  checkOptional('name', options.name, 'string');
  const path = toPath(location);
  const moduleName = options.name || parse(path).name;
  // The proxy is only the prototype: each name passes through it once, and is a plain property from then on.
  const firstUse = new Proxy(Object.create(null), {
    get(_, exportName): unknown {
      if (typeof exportName !== 'string' || PROBED.has(exportName)) return undefined;
      const value = taskMaker(taskFunction(path, moduleName, exportName));
      Object.defineProperty(tasks, exportName, { value });
      return value;
    },
  });
  const tasks: TaskModule<M> = Object.create(firstUse);
  return tasks;
}
