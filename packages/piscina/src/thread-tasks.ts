// The calls of thread.ts, as Forkline tasks.
import { parse } from 'node:path';
import { asCloned } from '@forkline/core/common';
import { packageFile, Task, type TaskFunction, taskFunction } from '@forkline/core/support';
import type { FilledOptions } from './options.js';
import type { ThreadSetup } from './thread.js';

const THREAD_FILE = 'piscina-thread.cjs';

/** By file name, and then by export. */
const functions = new Map<string, Map<string, TaskFunction>>();

/** Threads call `run`, but metrics, spans and the dashboard show the worker file's own name and export. */
function functionOf(filename: string, name: string): TaskFunction {
  let found = functions.get(filename)?.get(name);
  if (!found) {
    const moduleName = parse(filename).name;
    const label = `${moduleName}.${name}`;
    found = { ...taskFunction(packageFile(THREAD_FILE), label, 'run'), moduleName, name: label };
    functions.set(filename, (functions.get(filename) ?? new Map()).set(name, found));
  }
  return found;
}

export function setupTask({ filename, name, niceIncrement }: FilledOptions): Task {
  const setup: ThreadSetup = { filename, name, niceIncrement };
  return new Task(taskFunction(packageFile(THREAD_FILE), 'piscina', 'prepare'), [setup]);
}

/** Threads know the pool's own file and export, so those are not sent with each task. */
export function handlerTask(options: FilledOptions, filename: string, name: string, given: unknown): Task {
  const value = asCloned(given);
  const fn = functionOf(filename, name);
  if (filename !== options.filename) return new Task(fn, [value, name, filename]);
  return new Task(fn, name === options.name ? [value] : [value, name]);
}
