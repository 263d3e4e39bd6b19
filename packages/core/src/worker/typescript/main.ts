// The entry point of dist/typescript-loader.cjs, which a thread loads when it first meets a file that Node cannot run.
import { realpathSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { isMainThread } from 'node:worker_threads';
import { COMPILED_EXTENSIONS, needsCompiling } from '../../support/source-files.js';
import { forgetDeclarations } from './declarations.js';
import { compileInto, importFile, importIn, requireFile } from './modules.js';
import { noteFailure } from './native-failures.js';
import { declaredFormatOf } from './resolve.js';
import { forgetPrograms } from './tsc.js';
import { forgetTsconfigs } from './tsconfig.js';

export { hasFailed } from './native-failures.js';

/** Whether the application itself runs as TypeScript on this thread. Its loader then has the one instance of a module. */
const isHosted = isMainThread && ('.ts' in require.extensions || needsCompiling(process.argv[1] ?? ''));

if (!isMainThread) for (const extension of COMPILED_EXTENSIONS) require.extensions[extension] = compileInto;

/** Loads `file` by Node, with whatever hooks the application has. */
export async function importByHost(file: string): Promise<{ exports: unknown }> {
  return { exports: declaredFormatOf(file) === 'module' ? await import(pathToFileURL(file).href) : require(file) };
}

/** Loads a task module. After a failure, the next try reads the tsconfig again. */
export async function importTaskFile(file: string): Promise<{ exports: unknown }> {
  const hosted = isHosted && needsCompiling(file) && (await importByHost(file).catch(() => undefined));
  try {
    return hosted || (await importFile(realpathSync(file)));
  } catch (error) {
    forgetTsconfigs();
    throw error;
  } finally {
    forgetPrograms();
    forgetDeclarations();
  }
}

/** Loads a task module that Node has just failed to load, or throws that error if it stands. */
export async function retryTaskFile(file: string, error: unknown): Promise<{ exports: unknown }> {
  if (noteFailure(realpathSync(file), error)) return importTaskFile(file);
  throw error;
}

/** Loads a task module without waiting, or gives `undefined` if it must be imported. */
export function requireTaskFile(file: string): unknown {
  if (!isHosted) return requireFile(file);
  return declaredFormatOf(file) === 'module' ? undefined : require(file);
}

/** Runs the process's `--import` flags in a thread that began with an evaluated script, and then the file `entry`. */
export function startAfter(imports: readonly string[], entry: string): void {
  for (const name of ['require', 'module', 'exports', '__filename', '__dirname'])
    Reflect.deleteProperty(globalThis, name);
  const start = async (): Promise<void> => {
    for (const specifier of imports) await importIn(process.cwd(), specifier);
    require(entry);
  };
  start().catch((error: unknown) =>
    process.nextTick(() => {
      throw error;
    }),
  );
}
