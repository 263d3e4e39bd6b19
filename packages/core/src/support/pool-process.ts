/** The file of `dist` that the children of a process pool run. */
export const POOL_PROCESS_ENTRY = 'process-worker.cjs';

/** Whether this is the main thread of such a child. It is known from the start, even to a preload. */
export const isPoolProcess: boolean = process.argv[1]?.endsWith(POOL_PROCESS_ENTRY) === true;
