import { resolve } from 'node:path';
import { ProcessPoolExecutor, ThreadPoolExecutor, taskModule } from '@forkline/core';
import { isTask, show, type TaskFunction, taskFunction } from '@forkline/core/support';
import { builtInTask } from './built-in.js';

const LOAD_TIMEOUT_MS = 60_000;

/** A path, a file URL, or what `taskModule` returned. */
export type WorkloadModule = string | URL | object;

function identify(module: WorkloadModule): TaskFunction {
  const location = typeof module === 'string' && !module.startsWith('file:') ? resolve(module) : module;
  const tasks = typeof location === 'string' || location instanceof URL ? taskModule(location) : location;
  // Any name will do: a call runs nothing, and its task knows the module's path and name.
  const task = (tasks as { default?: () => unknown } | null)?.default?.();
  if (isTask(task)) return task._function;
  throw new TypeError(`Each of workloads must be a taskModule(), a path or a file URL, but one is ${show(module)}.`);
}

/**
 * Every function that these modules export. Rejects with `TaskLoadError` if one cannot be loaded. Modules that are meant
 * for a process pool are loaded `inProcess`, as a thread may be unable to.
 */
export async function userFunctions(modules: readonly WorkloadModule[], inProcess = false): Promise<TaskFunction[]> {
  const paths = new Map<string, string>();
  for (const { moduleName, path } of modules.map(identify)) {
    const other = paths.get(moduleName) ?? path;
    if (other !== path) {
      throw new Error(`${other} and ${path} are both named "${moduleName}". Rename one, or give it a name of its own.`);
    }
    paths.set(moduleName, path);
  }
  if (paths.size === 0) return [];
  const name = 'forkline-list-exports';
  const pool = inProcess
    ? new ProcessPoolExecutor({ name, processes: 1 })
    : new ThreadPoolExecutor({ name, threads: 1 });
  try {
    const functions: TaskFunction[] = [];
    for (const [moduleName, path] of paths) {
      const names = (await pool.submit(builtInTask('listExports', [path]), { timeoutMs: LOAD_TIMEOUT_MS })) as string[];
      if (names.length === 0) throw new Error(`${path} exports no functions, so it has no tasks to run.`);
      functions.push(...names.sort().map((each) => taskFunction(path, moduleName, each)));
    }
    return functions;
  } finally {
    await pool.close();
  }
}
