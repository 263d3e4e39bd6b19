import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, extname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isMainThread } from 'node:worker_threads';
import type { Jiti } from 'jiti';
import { TaskLoadError } from '../errors.js';
import { show } from '../support/checks.js';
import { encodingOf } from '../support/encoding.js';
import { requireLazily } from '../support/package-file.js';
import type { TaskFunction } from '../tasks/task.js';

export type Callable = (...args: unknown[]) => unknown;

/** The exported functions of a task module, by name. */
export type ModuleFunctions = ReadonlyMap<string, Callable>;

const TYPESCRIPT_TWINS: Record<string, string[]> = {
  '.js': ['.ts', '.tsx'],
  '.jsx': ['.tsx'],
  '.mjs': ['.mts'],
  '.cjs': ['.cts'],
};
const TYPESCRIPT = /\.(?:[cm]?ts|tsx)$/;
const PRELOADS = /(?:^|\s)(?:-r|--require|--import|--loader|--experimental-loader)\b/;

const loaded = new Map<string, ModuleFunctions>();
const loading = new Map<string, Promise<ModuleFunctions>>();
let jiti: Jiti | undefined;
let hasLoadedBefore = isMainThread;

function typeScriptLoader(): Jiti {
  jiti ??= requireLazily<typeof import('jiti')>('jiti').createJiti(process.cwd(), {
    // Its default wraps each module in a proxy, which slows every call to an import.
    interopDefault: false,
    jsx: true,
    nativeModules: ['forkline'],
  });
  return jiti;
}

/** The file behind a task module's path: itself, or its TypeScript twin. */
function locate(path: string): string {
  const extension = extname(path);
  const twins = (TYPESCRIPT_TWINS[extension] ?? []).map((twin) => path.slice(0, -extension.length) + twin);
  const file = [path, ...twins].find((candidate) => existsSync(candidate));
  if (file) return file;
  throw Object.assign(new Error('there is no such file. Check the location given to taskModule().'), {
    code: 'ENOENT',
  });
}

function remember(path: string, exports: unknown): ModuleFunctions {
  const functions = new Map<string, Callable>();
  if (typeof exports === 'function') functions.set('default', exports as Callable);
  // `import()` sees only some names of a CommonJS module. The rest are on its default export.
  for (const source of [(exports as { default?: unknown } | undefined)?.default, exports]) {
    for (const [name, value] of Object.entries(Object(source))) {
      if (typeof value === 'function' && name !== 'module.exports') functions.set(name, value as Callable);
    }
  }
  loaded.set(path, functions);
  return functions;
}

function isUtf16(path: string): boolean {
  try {
    return encodingOf(readFileSync(locate(path))) !== 'utf-8';
  } catch {
    return false;
  }
}

function loadError(path: string, cause: unknown): TaskLoadError {
  const message = cause instanceof Error ? cause.message : show(cause);
  const reason = isUtf16(path) ? 'it is saved as UTF-16, which Node cannot run. Save it as UTF-8.' : message;
  return new TaskLoadError(`${path} could not be loaded: ${reason}`, { cause });
}

/**
 * `require` loads a thread's first module several milliseconds sooner than `import()`. It will not do for later ones,
 * which may share a dependency that is still loading, or where a preloaded module may have added loader hooks.
 */
function requireIfFirst(file: string): unknown {
  const flags = [...process.execArgv, process.env.NODE_OPTIONS ?? ''].join(' ');
  if (hasLoadedBefore || PRELOADS.test(flags) || !process.features.require_module) return undefined;
  try {
    return createRequire(file)(file);
  } catch (error) {
    if ((error as NodeJS.ErrnoException | undefined)?.code === 'ERR_REQUIRE_ASYNC_MODULE') return undefined;
    throw error;
  }
}

async function importModule(path: string): Promise<ModuleFunctions> {
  try {
    const file = locate(path);
    if (TYPESCRIPT.test(file)) return remember(path, await typeScriptLoader().import(file));
    if (file.endsWith('.cjs')) return remember(path, createRequire(file)(file));
    return remember(
      path,
      requireIfFirst(file) ?? (await import(/* webpackIgnore: true */ /* @vite-ignore */ pathToFileURL(file).href)),
    );
  } catch (cause) {
    throw loadError(path, cause);
  }
}

/** The module at `path`, if this thread has loaded it. */
export function loadedModule(path: string): ModuleFunctions | undefined {
  return loaded.get(path);
}

/** Loads the module at `path` once. A failure is a `TaskLoadError`, and the next call tries again. */
export function loadModule(path: string): Promise<ModuleFunctions> {
  const known = loaded.get(path);
  if (known) return Promise.resolve(known);
  const promise = loading.get(path) ?? importModule(path).finally(() => loading.delete(path));
  loading.set(path, promise);
  hasLoadedBefore = true;
  return promise;
}

/** Loads a module without waiting, or gives `undefined` if only {@link loadModule} can load it or say why not. */
export function tryLoadModuleNow(path: string): ModuleFunctions | undefined {
  if (loaded.has(path) || loading.has(path)) return loaded.get(path);
  try {
    const file = locate(path);
    return remember(path, TYPESCRIPT.test(file) ? typeScriptLoader()(file) : createRequire(file)(file));
  } catch {
    return undefined;
  }
}

/** The export that `fn` names. Throws `TaskLoadError` with the names that do exist. */
export function exportOf(functions: ModuleFunctions, fn: TaskFunction): Callable {
  const found = functions.get(fn.exportName);
  if (found) return found;
  const names = functions.size > 0 ? [...functions.keys()].sort().join(', ') : 'no functions';
  throw new TaskLoadError(
    `"${fn.exportName}" is not an exported function of ${basename(locate(fn.path))}. It exports: ${names}.`,
  );
}
