import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { basename } from 'node:path';
import { TaskLoadError } from '../errors.js';
import { show } from '../support/checks.js';
import { encodingOf } from '../support/encoding.js';
import { packageFile, requireFrom, requireLazily } from '../support/package-file.js';
import { isSandboxed } from '../support/realm.js';
import { importsTypeScript, isJavaScript, mayExportThen, needsCompiling, twinsOf } from '../support/source-files.js';
import type { TaskFunction } from '../tasks/task.js';

export type Callable = (...args: unknown[]) => unknown;

/** The exported functions of a task module, by name. */
export type ModuleFunctions = ReadonlyMap<string, Callable>;

type TypeScriptLoader = typeof import('./typescript/main.js');

/** What `import()` says of a folder, a native addon or a file with another extension. */
const ONLY_FOR_REQUIRE = /^ERR_(?:UNSUPPORTED_DIR_IMPORT|UNKNOWN_FILE_EXTENSION)$/;

const loaded = new Map<string, ModuleFunctions>();
const loading = new Map<string, Promise<ModuleFunctions>>();
let compiling: TypeScriptLoader | undefined;

/** By Node's own `require`, also under a test runner. */
function typeScriptLoader(): TypeScriptLoader {
  compiling ??= requireFrom<TypeScriptLoader>(packageFile('typescript-loader.cjs'));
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

/** Not `require`, though it is quicker: Node aborts the process if a thread is terminated as that links an ES module. */
async function importByNode(file: string): Promise<{ exports: unknown }> {
  const url = process.getBuiltinModule('node:url').pathToFileURL(file).href;
  // `import()` would call an export named `then`, and wait for ever.
  const isWrapped = mayExportThen(file);
  const specifier = isWrapped
    ? `data:text/javascript,${encodeURIComponent(`export * as exports from ${JSON.stringify(url)};`)}`
    : url;
  const found = await import(/* webpackIgnore: true */ /* @vite-ignore */ specifier);
  return isWrapped ? found : { exports: found };
}

/** The exports come in an object, because they may have a `then`. */
async function importFile(file: string): Promise<{ exports: unknown }> {
  if (needsCompiling(file) || compiling?.hasFailed(realpathSync(file)) || importsTypeScript(file))
    return typeScriptLoader().importTaskFile(file);
  if (file.endsWith('.cjs')) return { exports: requireFrom(file) };
  try {
    // A test's own realm may have no `import()`.
    return await (isSandboxed ? typeScriptLoader().importByHost(file) : importByNode(file));
  } catch (error) {
    if (!isJavaScript(file) && ONLY_FOR_REQUIRE.test(Object(error).code)) return { exports: requireFrom(file) };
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
  return needsCompiling(file) ? typeScriptLoader().requireTaskFile(file) : requireFrom(file);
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
