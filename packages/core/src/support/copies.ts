// A thread has one instance of each of our modules, so ordinary state is an ordinary variable. But a program can hold a
// second copy of the whole package: npm installs two versions, a bundler puts one into a task module, or Jest resets its
// modules. Only what would then give a wrong result, or crash the process, is kept on the global object.

type Name =
  // The thread runs one copy, and task code imports another.
  | 'contexts'
  | 'failedImports'
  | 'forkJoinHost'
  | 'hostLine'
  | 'piscinaThread'
  | 'ownOtel'
  // One copy registers a class, and another decodes its instances.
  | 'classes'
  | 'errorClasses'
  | 'shareableKinds'
  // Two copies must not give the same number to different things.
  | 'taskFunctions'
  | 'futureSerials'
  | 'sharedBufferIds'
  | 'forkJoinChannels'
  // One copy ends a thread that another waits on, waits for or inspects.
  | 'asyncWaits'
  | 'endingChecks'
  | 'looks'
  // The monitor and the metrics cover every executor of the process.
  | 'foreignThreads'
  | 'taskMetrics'
  | 'trueFrames'
  // Version 0.2 has `registry`, whose executors tell other facts, so the two must not meet.
  | 'executors';

/** One value for this thread, whichever copy of the package asks. */
export function acrossCopies<T>(name: Name, create: () => T): T {
  const key = Symbol.for(`forkline.${name}`);
  if (!(key in globalThis)) Object.defineProperty(globalThis, key, { value: create() });
  return Reflect.get(globalThis, key);
}
