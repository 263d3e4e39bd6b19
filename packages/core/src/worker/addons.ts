// Only a worker thread needs this: the main thread of a process can load any addon.

/** What Node says when an addon that can be loaded only once in a process is loaded again. */
const LOADED_ALREADY = /^Module did not self-register/;

const ADVICE =
  'The addon is probably not context-aware, so only one thread of a process can load it, and only once. ' +
  'Run these tasks on a ProcessPoolExecutor, or use a version of the addon that supports worker threads. ' +
  'If it fails on the main thread too, rebuild it for this version of Node.';

/** Adds the cause and the way out to Node's error, whether a module, a setup or a running task loads the addon. */
export function explainAddonFailures(): void {
  const { dlopen } = process;
  process.dlopen = (...args) => {
    try {
      dlopen.apply(process, args);
    } catch (error) {
      const failure = error as Error;
      if (LOADED_ALREADY.test(failure.message)) {
        const message = `${failure.message} ${ADVICE}`;
        Object.assign(failure, { message, stack: failure.stack?.replace(failure.message, () => message) });
      }
      throw error;
    }
  };
}
