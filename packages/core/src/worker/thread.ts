import type { Boot } from '../transport/messages.js';
import { Notifier } from '../transport/notifier.js';
import { Parking } from '../transport/parking.js';
import { Slots } from '../transport/slots.js';
import { ThreadMemory } from '../transport/thread-memory.js';
import { Link } from './link.js';

/** This thread's view of its pool. */
export interface Thread {
  readonly index: number;
  readonly spinMs: number;
  readonly link: Link;
  readonly slots: Slots;
  readonly parking: Parking;
  readonly notifier: Notifier;
  readonly memory: ThreadMemory;
}

export function openThread(boot: Boot): Thread {
  return {
    index: boot.index,
    spinMs: boot.spinMs,
    link: new Link(boot.port),
    slots: new Slots(boot.slots),
    parking: new Parking(boot.parking),
    notifier: new Notifier(boot.notifier),
    memory: new ThreadMemory(boot.memory),
  };
}
