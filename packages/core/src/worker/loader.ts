import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isMainThread } from 'node:worker_threads';
import { TaskLoadError } from '../errors.js';
import { show } from '../support/checks.js';
import { encodingOf } from '../support/encoding.js';
import { nodeFlags, valuesOf } from '../support/node-flags.js';
import { packageFile, requireLazily } from '../support/package-file.js';
import { isSandboxed } from '../support/realm.js';
import { importsTypeScript, needsCompiling, twinsOf } from '../support/source-files.js';
import type { TaskFunction } from '../tasks/task.js';

export type Callable = (...args: unknown[]) => unknown;

/** The exported functions of a task module, by name. */
export type ModuleFunctions = ReadonlyMap<string, Callable>;

type TypeScriptLoader = typeof import('./typescript/main.js');

const PRELOAD_FLAGS = ['-r', '--require', '--import', '--loader', '--experimental-loader'];

const loaded = new Map<string, ModuleFunctions>();
const loading = new Map<string, Promise<ModuleFunctions>>();
let compiling: TypeScriptLoader | undefined;
let hasLoadedBefore = isMainThread;

/** By Node's own `require`, also under a test runner. */
function typeScriptLoader(): TypeScriptLoader {
  const file = packageFile('typescript-loader.cjs');
  compiling ??= createRequire(file)(file) as TypeScriptLoader;
  return compiling;
}

/** The file behind a task module's path: itself, or its TypeScript twin. */
function locate(path: string): string {
  const file = [path, ...twinsOf(path)].find((candidate) => existsSync(candidate));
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
  if (hasLoadedBefore || !process.features.require_module) return undefined;
  if (valuesOf(nodeFlags(), ...PRELOAD_FLAGS).length > 0) return undefined;
  try {
    return createRequire(file)(file);
  } catch (error) {
    if ((error as NodeJS.ErrnoException | undefined)?.code === 'ERR_REQUIRE_ASYNC_MODULE') return undefined;
    throw error;
  }
}

/** The exports come in an object, because they may have a `then`. */
async function importFile(file: string): Promise<{ exports: unknown }> {
  if (needsCompiling(file) || compiling?.hasFailed(realpathSync(file)) || importsTypeScript(file))
    return typeScriptLoader().importTaskFile(file);
  if (file.endsWith('.cjs')) return { exports: createRequire(file)(file) };
  try {
    const url = pathToFileURL(file).href;
    // A test's own realm may have no `import()`.
    if (isSandboxed) return await typeScriptLoader().importByHost(file);
    return { exports: requireIfFirst(file) ?? (await import(/* webpackIgnore: true */ /* @vite-ignore */ url)) };
  } catch (error) {
    return typeScriptLoader().retryTaskFile(file, error);
  }
}

async function importModule(path: string): Promise<ModuleFunctions> {
  try {
    return remember(path, (await importFile(locate(path))).exports);
  } catch (cause) {
    throw loadError(path, cause);
  }
}

function requireFile(file: string): unknown {
  // The runner's `require` compiles the file as it does the test's imports, and has the same instance.
  if (isSandboxed) return requireLazily(file);
  return needsCompiling(file) ? typeScriptLoader().requireTaskFile(file) : createRequire(file)(file);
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
    const exports = requireFile(locate(path));
    return exports === undefined ? undefined : remember(path, exports);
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
