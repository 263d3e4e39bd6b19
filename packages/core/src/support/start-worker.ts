// Starts a thread, whatever flags it inherits from the process.
import { pathToFileURL } from 'node:url';
import type { Worker, WorkerOptions } from 'node:worker_threads';
import { namesTsx, nodeFlags, tsxReachesThreads, valuesOf } from './node-flags.js';
import { packageFile } from './package-file.js';
import { isSandboxed } from './realm.js';
import { needsCompiling, sourceAt } from './source-files.js';

function isTypeScript(preload: string): boolean {
  return needsCompiling(preload) || needsCompiling(sourceAt(preload) ?? sourceAt(`${preload}.ts`) ?? '');
}

/** Node runs no `--import` before an evaluated script, so this one can register tsx and then run them. */
function scriptWithPreloads(file: string, preloads: string[]): string {
  const [loader, entry, list] = [packageFile('typescript-loader.cjs'), file, preloads].map((arg) =>
    JSON.stringify(arg),
  );
  return `(async (require) => {
    for (const name of ['require', 'module', 'exports', '__filename', '__dirname']) delete globalThis[name];
    await require(${loader}).enable();
    for (const preload of ${list}) await import(preload);
    require(${entry});
  })(require).catch((error) => process.nextTick(() => { throw error; }))`;
}

function entryOf(file: string, flags: string[]): { entry: string | URL; eval?: true } {
  const preloads = valuesOf(flags, '--import').filter((name) => !namesTsx(name));
  if (flags.some(namesTsx) && !tsxReachesThreads() && preloads.some(isTypeScript)) {
    return { entry: scriptWithPreloads(file, preloads), eval: true };
  }
  if (valuesOf(flags, '--input-type').length === 0) return { entry: file };
  // Under that flag, Node's ES loader refuses a file as an entry point but not as an import.
  const source = `import ${JSON.stringify(pathToFileURL(file))};`;
  return { entry: new URL(`data:text/javascript,${encodeURIComponent(source)}`) };
}

/** Runs `file` on a thread. The process may preload TypeScript, by a loader such as tsx that does not reach its threads. */
export function startWorker(
  file: string,
  options: WorkerOptions,
  create: (entry: string | URL, options: WorkerOptions) => Worker,
): Worker {
  const { entry, ...kind } = entryOf(file, nodeFlags(options.execArgv));
  // Node puts every other kind of entry in `argv[1]`.
  const argv = entry instanceof URL ? [file, ...(options.argv ?? [])] : options.argv;
  // Jest gives a test a copy of `process.env`, which Node knows nothing of.
  return create(entry, { ...options, ...kind, argv, env: options.env ?? (isSandboxed ? process.env : undefined) });
}
