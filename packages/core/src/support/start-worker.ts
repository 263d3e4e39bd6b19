// Starts a thread, whatever flags it inherits from the process.
import { existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { Worker, type WorkerOptions } from 'node:worker_threads';
import { nodeFlags, valuesOf } from './node-flags.js';
import { packageFile } from './package-file.js';
import { needsCompiling, twinsOf } from './source-files.js';

function isTypeScript(preload: string): boolean {
  return (
    needsCompiling(preload) || (preload.startsWith('.') && [...twinsOf(preload), `${preload}.ts`].some(existsSync))
  );
}

/** Node refuses the flags of V8 and of the whole process in a thread's own list. They apply to the thread anyway. */
function startWithFlags(entry: string | URL, options: WorkerOptions, execArgv: string[]): Worker {
  try {
    return new Worker(entry, { ...options, execArgv });
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const refused = code === 'ERR_WORKER_INVALID_EXEC_ARGV' ? message.split(/[:,] /) : [];
    const rest = execArgv.filter((flag) => !refused.includes(flag));
    if (rest.length === execArgv.length) throw error;
    return startWithFlags(entry, options, rest);
  }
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

/** As `new Worker`. The process may preload TypeScript, by a loader such as tsx that does not reach its threads. */
export function startWorker(file: string, options: WorkerOptions): Worker {
  const execArgv = options.execArgv ?? process.execArgv;
  const { entry, ...kind } = entryOf(file, nodeFlags(execArgv));
  const settings = { ...options, ...kind };
  if (!valuesOf(execArgv, '--require', '-r').some(isTypeScript)) return new Worker(entry, settings);
  return startWithFlags(entry, settings, ['--require', packageFile('typescript-loader.cjs'), ...execArgv]);
}
