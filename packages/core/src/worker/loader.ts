import { readFileSync, realpathSync } from 'node:fs';
import { basename } from 'node:path';
import { TaskLoadError } from '../errors.js';
import { show } from '../support/checks.js';
import { acrossCopies } from '../support/copies.js';
import { isUnderTsx } from '../support/node-flags.js';
import { packageFile, requireFrom, requireLazily } from '../support/package-file.js';
import { isSandboxed } from '../support/realm.js';
import {
  isJavaScript,
  mayExportThen,
  needsCompiling,
  sourceAt,
  typeScriptImportedBy,
} from '../support/source-files.js';
import type { TaskFunction } from '../tasks/task.js';

export type Callable = (...args: unknown[]) => unknown;

/** The exported functions of a task module, by name. */
export type ModuleFunctions = ReadonlyMap<string, Callable>;

type TypeScriptLoader = typeof import('./typescript/main.js');

/** What `import()` says of a folder, a native addon or a file with another extension. */
const ONLY_FOR_REQUIRE = /^ERR_(?:UNSUPPORTED_DIR_IMPORT|UNKNOWN_FILE_EXTENSION)$/;

const loaded = new Map<string, ModuleFunctions>();
const loading = new Map<string, Promise<ModuleFunctions>>();

/** How many task modules this thread has loaded. */
export const loads = { count: 0 };

/** Node remembers that a module has failed to load, so only a fresh worker can try again. A pool's worker listens here. */
export const failedImports = acrossCopies<{ listener?: () => void }>('failedImports', () => ({}));

/** By Node's own `require`, also under a test runner. */
function typeScriptLoader(): TypeScriptLoader {
  return requireFrom(packageFile('typescript-loader.cjs'));
}

/** The file behind a task module's path: itself, or its TypeScript twin. */
function locate(path: string): string {
  const file = sourceAt(path);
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
  loads.count++;
  return functions;
}

function loadError(path: string, cause: unknown): TaskLoadError {
  const file = sourceAt(path);
  const message = cause instanceof Error ? cause.message : show(cause);
  const isUnread = cause instanceof Error && /^(?:Syntax|Transform)Error$/.test(cause.name);
  const hint =
    isUnread && file && /sx?$/.test(file) && !process.getBuiltinModule('node:buffer').isUtf8(readFileSync(file))
      ? '. Save it as UTF-8.'
      : '';
  return new TaskLoadError(`${path} could not be loaded: ${message}${hint}`, { cause });
}

/** Not `require`, though it is quicker: Node aborts the process if a thread is terminated as that links an ES module. */
async function importByNode(file: string): Promise<{ exports: unknown }> {
  const url = process.getBuiltinModule('node:url').pathToFileURL(file).href;
  // `import()` would call an export named `then`, and wait for ever.
  const isWrapped = needsCompiling(file) || mayExportThen(file);
  const specifier = isWrapped
    ? `data:text/javascript,${encodeURIComponent(`export * as exports from ${JSON.stringify(url)};`)}`
    : url;
  const found = isSandboxed
    ? await typeScriptLoader().importByHost(specifier)
    : await import(/* webpackIgnore: true */ /* @vite-ignore */ specifier);
  return isWrapped ? found : { exports: found };
}

/** Has Node load `file`, with a loader if it needs one. The exports come in an object, because they may have a `then`. */
export async function importFile(file: string): Promise<{ exports: unknown }> {
  const typeScript = typeScriptImportedBy(file);
  if (typeScript) await typeScriptLoader().enable(realpathSync(typeScript));
  else if (isUnderTsx() && !file.endsWith('.cjs')) await typeScriptLoader().enable();
  if (file.endsWith('.cjs')) return { exports: requireFrom(file) };
  const required = needsCompiling(file) && typeScriptLoader().requireIfCommonJs(realpathSync(file));
  if (required) return required;
  try {
    return await importByNode(file);
  } catch (error) {
    const isScript = isJavaScript(file) || needsCompiling(file);
    if (!isScript && ONLY_FOR_REQUIRE.test(Object(error).code)) return { exports: requireFrom(file) };
    throw error;
  }
}

async function importModule(path: string): Promise<ModuleFunctions> {
  try {
    return remember(path, (await importFile(locate(path))).exports);
  } catch (cause) {
    throw loadError(path, cause);
  }
}

function requireFile(file: string): { exports: unknown } | undefined {
  // The runner's `require` compiles the file as it does the test's imports, and has the same instance.
  if (isSandboxed) return { exports: requireLazily(file) };
  if (!typeScriptImportedBy(file)) return { exports: requireFrom(file) };
  const hasLoader =
    needsCompiling(file) && '.ts' in process.getBuiltinModule('node:module').createRequire(file).extensions;
  return hasLoader ? typeScriptLoader().requireIfCommonJs(realpathSync(file)) : undefined;
}

/** The module at `path`, if this thread has loaded it. */
export function loadedModule(path: string): ModuleFunctions | undefined {
  return loaded.get(path);
}

/** Loads the module at `path` once. A failure is a `TaskLoadError`. If a task needs the module, it recycles the worker. */
export function loadModule(path: string, isNeeded = true): Promise<ModuleFunctions> {
  const known = loaded.get(path);
  if (known) return Promise.resolve(known);
  const promise = loading.get(path) ?? importModule(path).finally(() => loading.delete(path));
  loading.set(path, promise);
  if (isNeeded) promise.catch(() => sourceAt(path) && failedImports.listener?.());
  return promise;
}

/** Loads a module without waiting, or gives `undefined` if only {@link loadModule} can load it or say why not. */
export function tryLoadModuleNow(path: string): ModuleFunctions | undefined {
  if (loaded.has(path) || loading.has(path)) return loaded.get(path);
  try {
    const found = requireFile(locate(path));
    return found && remember(path, found.exports);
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
