import { Piscina } from './piscina.js';

export { ArrayTaskQueue, FixedQueue, type PiscinaTask, queueOptionsSymbol, type TaskQueue } from './task-queue.js';
export { move, transferableSymbol, valueSymbol } from './transferable.js';
export { Piscina };
export default Piscina;

/** Whether this code runs on a thread of a `Piscina`. */
export const isWorkerThread: boolean = Piscina.isWorkerThread;
/** On such a thread, the pool's `workerData`. */
export const workerData: typeof Piscina.workerData = Piscina.workerData;
/** The version of Piscina that this stands in for. */
export const version: string = Piscina.version;
