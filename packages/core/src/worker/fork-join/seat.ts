import { Crew } from '../../transport/crew.js';
import { Deque } from '../../transport/deque.js';
import type { ForkJoinBoot } from '../../transport/messages.js';
import type { Thread } from '../thread.js';
import { Peers } from './peers.js';

/** This thread's view of its fork/join pool. */
export interface Seat extends Thread {
  readonly crew: Crew;
  /** Every thread's deque, by index. */
  readonly deques: readonly Deque[];
  readonly peers: Peers;
  readonly options: ForkJoinBoot;
}

export function takeSeat(thread: Thread, options: ForkJoinBoot): Seat {
  const crew = new Crew(options.crew);
  const deques = Deque.openAll(options.deques, crew.capacity);
  return {
    ...thread,
    crew,
    deques,
    peers: new Peers(thread.link, options.channel, thread.index, crew.capacity),
    options,
  };
}
