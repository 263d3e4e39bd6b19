// The task module that a pool's threads run. It loads worker files as Piscina does, and calls their handlers.
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { workerData } from 'node:worker_threads';
import { asCloned, importFile } from '@forkline/core/common';
import { transfer } from '@forkline/core/task';
import { errors } from './errors.js';
import { setThreadState, threadState } from './thread-state.js';
import { isMoved, transferListOf, valueSymbol } from './transferable.js';

type Handler = (task: unknown) => unknown;

/** What `prepare` is told. */
export interface ThreadSetup {
  readonly filename: string | null;
  readonly name: string;
  readonly niceIncrement: number;
}

const LOWEST_PRIORITY = 19;
const TYPESCRIPT = /\.(?:[cm]?ts|tsx)$/i;

/** By file name, and then by export. */
const handlers = new Map<string, Map<string, Handler>>();
let setup: ThreadSetup;

/** A worker file that imports the real Piscina asks that copy about its thread, which only Piscina's own threads tell. */
function informPiscina(require: NodeJS.Require): void {
  try {
    const { commonState } = require(join(dirname(require.resolve('piscina')), 'common.js'));
    Object.assign(commonState, threadState());
  } catch {
    // It is not installed.
  }
}

async function exportsOf(filename: string): Promise<unknown> {
  const path = filename.startsWith('file:') ? fileURLToPath(filename) : resolve(filename);
  const require = createRequire(path);
  informPiscina(require);
  let file = path;
  try {
    file = require.resolve(path);
  } catch {
    // The import says what is missing, unless a loader of the application finds it.
  }
  if (TYPESCRIPT.test(file)) return (await importFile(file)).exports;
  return import(/* webpackIgnore: true */ pathToFileURL(file).href);
}

/** The handler is an export, or a property of the default export. Any of these may be a promise. */
async function loadHandler(filename: string, name: string): Promise<Handler> {
  let holder = await exportsOf(filename);
  // An import wraps CommonJS in a default export, and CommonJS that was compiled from a module has one of its own.
  for (let depth = 0; depth < 3 && Object(holder) === holder; depth++) {
    const exports = holder as Record<string, unknown>;
    const isWhole = name === 'default' && typeof holder === 'function';
    const isBuiltIn = name in Function.prototype && !Object.hasOwn(exports, name);
    const handler = isWhole ? holder : !isBuiltIn && (await exports[name]);
    if (typeof handler === 'function') {
      handlers.set(filename, (handlers.get(filename) ?? new Map()).set(name, handler));
      return handler as Handler;
    }
    holder = await exports.default;
  }
  throw errors.noHandler(filename);
}

function unwrap(result: unknown): unknown {
  return isMoved(result) ? transfer(asCloned(result[valueSymbol]), transferListOf(result)) : asCloned(result);
}

function call(handler: Handler, task: unknown): unknown {
  const result = handler(task) as PromiseLike<unknown> | undefined;
  return typeof result?.then === 'function' ? Promise.resolve(result).then(unwrap) : unwrap(result);
}

/** The pool's `setup` task. The thread takes no task before the pool's own worker file is ready. */
export async function prepare(given: ThreadSetup): Promise<void> {
  setup = given;
  setThreadState({ isWorkerThread: true, workerData });
  if (setup.niceIncrement > 0) {
    // On Linux, each thread has a priority of its own.
    const os = process.getBuiltinModule('node:os');
    os.setPriority(Math.min(os.getPriority() + Math.ceil(setup.niceIncrement), LOWEST_PRIORITY));
  }
  // A task that needs the handler tries again, and fails with the error.
  if (setup.filename !== null) await loadHandler(setup.filename, setup.name).catch(() => {});
}

export function run(task: unknown, name: string = setup.name, filename = setup.filename as string): unknown {
  const handler = handlers.get(filename)?.get(name);
  return handler ? call(handler, task) : loadHandler(filename, name).then((loaded) => call(loaded, task));
}
