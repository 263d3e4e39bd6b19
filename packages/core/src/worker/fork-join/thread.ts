import { Deque } from '../../transport/deque.js';
import type { ForkJoinBoot } from '../../transport/messages.js';
import { WorkerTable } from '../../transport/worker-table.js';
import type { Thread } from '../thread.js';
import { Peers } from './peers.js';

/** This thread's view of its fork/join pool. */
export interface ForkJoinThread extends Thread {
  readonly workers: WorkerTable;
  /** Every thread's deque, by index. */
  readonly deques: readonly Deque[];
  readonly peers: Peers;
  readonly options: ForkJoinBoot;
}

export function openForkJoinThread(thread: Thread, options: ForkJoinBoot): ForkJoinThread {
  const workers = new WorkerTable(options.workers);
  const deques = Deque.openAll(options.deques, workers.capacity);
  return {
    ...thread,
    workers,
    deques,
    peers: new Peers(thread.link, options.channel, thread.index, workers),
    options,
  };
}
