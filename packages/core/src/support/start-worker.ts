// Starts a thread, whatever flags it inherits from the process.
import { existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import type { Worker, WorkerOptions } from 'node:worker_threads';
import { nodeFlags, valuesOf } from './node-flags.js';
import { packageFile } from './package-file.js';
import { isSandboxed } from './realm.js';
import { needsCompiling, twinsOf } from './source-files.js';

function isTypeScript(preload: string): boolean {
  return (
    needsCompiling(preload) || (preload.startsWith('.') && [...twinsOf(preload), `${preload}.ts`].some(existsSync))
  );
}

function entryOf(file: string, flags: string[]): { entry: string | URL; eval?: true } {
  const imports = valuesOf(flags, '--import');
  if (imports.some(isTypeScript)) {
    // Node runs no `--import` before an evaluated script, so our loader can, and tasks then share those modules.
    const [loader, ...args] = [packageFile('typescript-loader.cjs'), imports, file].map((arg) => JSON.stringify(arg));
    return { entry: `void require(${loader}).startAfter(${args.join()})`, eval: true };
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
  // Jest gives a test a copy of `process.env`, which Node knows nothing of.
  return create(entry, { ...options, ...kind, env: options.env ?? (isSandboxed ? process.env : undefined) });
}
