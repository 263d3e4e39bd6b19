import { BusyThreads } from '../transport/busy-threads.js';
import type { Boot, RecycleLimits } from '../transport/messages.js';
import { Notifier } from '../transport/notifier.js';
import { Parking } from '../transport/parking.js';
import { Slots } from '../transport/slots.js';
import { ThreadMemory } from '../transport/thread-memory.js';
import { threadHost } from './host-line.js';
import { Link } from './link.js';
import { MetricSender } from './metric-sender.js';

/** This thread's view of its pool. */
export interface Thread {
  readonly index: number;
  readonly spinMs: number;
  readonly recycle: RecycleLimits | undefined;
  readonly link: Link;
  readonly metrics: MetricSender;
  readonly slots: Slots;
  readonly parking: Parking;
  readonly busy: BusyThreads;
  readonly notifier: Notifier;
  readonly memory: ThreadMemory;
}

export function openThread(boot: Boot): Thread {
  const memory = new ThreadMemory(boot.memory);
  const link = new Link(boot.port, memory);
  threadHost.line = link.host;
  return {
    index: boot.index,
    spinMs: boot.spinMs,
    recycle: boot.recycle,
    link,
    metrics: new MetricSender((increases) => link.post({ type: 'metrics', increases })),
    slots: new Slots(boot.slots, boot.capacity),
    parking: new Parking(boot.parking),
    busy: new BusyThreads(boot.busy),
    notifier: new Notifier(boot.notifier),
    memory,
  };
}

/** Counts the thread as at work from `time`, unless it is already. */
export function becomeBusy({ memory, busy, index }: Thread, time: number): void {
  if (memory.isBusy) return;
  busy.enter(index);
  memory.becomeBusy(time);
}

export function becomeIdle({ memory, busy, index }: Thread, time: number): void {
  memory.becomeIdle(time);
  busy.leave(index);
}
