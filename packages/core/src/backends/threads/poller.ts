import { clearInterval, clearTimeout, setImmediate, setInterval, setTimeout } from 'node:timers';
import type { BackendOwner } from '../../executor/backend.js';
import { now } from '../../support/clock.js';
import type { Notifier } from '../../transport/notifier.js';
import type { PoolSettings } from '../workers/settings.js';

/** What the poller drives. */
export interface PollSource {
  /** Handles all waiting events, and returns whether there were any. */
  drain(): boolean;
  /** Whether any wait. It handles none. */
  hasEvents(): boolean;
  readonly owner: Pick<BackendOwner, 'isBusy' | 'isShutdown' | 'awaitsReader'>;
  /** About how many tasks wait in the ring. */
  readonly unclaimed: number;
  /** The run time of the task that ended last, and how long it had waited. */
  readonly last: { readonly runMs: number; readonly waitMs: number };
  /** Called every {@link TICK_MS} while there is work, and for a tick or two after. */
  tick(): void;
}

const TICK_MS = 50;
/**
 * How long the poller may go on looking before the event loop gets a turn, which costs more than a tiny task. Looks are
 * counted too, because a test may have frozen the clock.
 */
const SLICE = { ms: 0.25, mostLooks: 512 };
/**
 * Enough for a result to reach the code that awaits it, through an async function or two. Looking between microtasks,
 * and not once a turn, makes tiny tasks that follow one another half as fast again.
 */
const MICROTASKS_BETWEEN_LOOKS = 6;
/**
 * Naps give a quarter more throughput on tasks of 30 µs. One delays results, so it lasts only a small part of the time
 * that tasks wait in the queue anyway.
 */
const NAP = { leastMs: 1, mostMs: 8, shareOfWait: 1 / 4, leastDepth: 16 };

/**
 * In the first three states exactly one look is under way or arranged, and it chooses the next state: `Collecting` if it
 * finds events, `Resting` if there is no work, and otherwise one of the three ways to wait. The other states end by a
 * kick, a thread's notice or the end of the nap. A lone task takes the poller from `Resting` to `Sleeping` and back.
 */
enum State {
  /** Has found nothing since it was woken or kicked. */
  Looking,
  /** The last look found events. */
  Collecting,
  /** Looks again for up to `spinMs`, because tasks are so short that a result should come sooner than a wake-up. */
  Spinning,
  /** The queue is deep and moves, so results gather until half of it is gone or a timer fires. */
  Napping,
  /** Any event wakes it. */
  Sleeping,
  /** There is no work, and the process may end. */
  Resting,
}

/** Decides when the main thread looks for results. It never blocks. */
export class Poller {
  readonly #source: PollSource;
  readonly #notifier: Notifier;
  readonly #settings: Pick<PoolSettings, 'spinMs'>;
  #state = State.Resting;
  #spinUntil = 0;
  #restedAt = 0;
  #yieldAt = 0;
  #looksLeft = 0;
  #nap: NodeJS.Timeout | undefined;
  /** Also what keeps the process alive: neither the threads nor a wait on the notifier do. */
  #ticker: NodeJS.Timeout | undefined;

  constructor(source: PollSource, notifier: Notifier, settings: Pick<PoolSettings, 'spinMs'>) {
    this.#source = source;
    this.#notifier = notifier;
    this.#settings = settings;
  }

  /** Has the poller look again on the next turn of the event loop. */
  kick(): void {
    if (this.#state === State.Spinning) this.#state = State.Looking;
    if (this.#state < State.Napping) return;
    this.#endWait();
    // After a pause the threads are asleep, and a spin while one wakes would add a seventh to the CPU of a task.
    if (now() - this.#restedAt > this.#settings.spinMs) this.#spinTill(this.#restedAt);
    setImmediate(this.#beginSlice);
  }

  /** As {@link kick}, for a new task. Unless results are coming quickly, the poller sleeps until there is one. */
  expect(): void {
    if (this.#state === State.Resting) {
      const { spinMs } = this.#settings;
      if (this.#source.last.runMs >= spinMs || now() - this.#restedAt > spinMs) {
        this.#notifier.arm(this.#wake, 0);
        if (!this.#source.hasEvents()) this.#state = State.Sleeping;
      }
    }
    if (this.#state === State.Sleeping) this.#ticking().ref();
    else this.kick();
  }

  /** Ends the wait on the notifier, which would otherwise hold the pool's memory for ever. */
  close(): void {
    this.#stopTicking();
    this.#notifier.endWait();
  }

  #endWait(): void {
    if (this.#state === State.Napping) clearTimeout(this.#nap);
    this.#state = State.Looking;
    this.#notifier.disarm();
  }

  readonly #wake = (): void => {
    if (this.#state === State.Sleeping) {
      this.#collectAfterSleep();
    } else if (this.#state >= State.Napping) {
      this.#endWait();
      this.#beginSlice();
    }
  };

  /** A lone task's result is all that there is to find, so it is not followed by another look. */
  #collectAfterSleep(): void {
    const { owner } = this.#source;
    this.#state = State.Collecting;
    this.#source.drain();
    if (owner.isBusy || owner.isShutdown) {
      this.#notifier.disarm();
      this.#resetSlice();
      void this.#lookAfterMicrotasks();
    } else {
      this.#rest();
    }
  }

  #resetSlice(): void {
    this.#yieldAt = now() + SLICE.ms;
    this.#looksLeft = SLICE.mostLooks;
  }

  readonly #beginSlice = (): void => {
    this.#resetSlice();
    this.#look();
  };

  #look(): void {
    // Forks can end without an event, so the poller rests only after a drain that began with no work left.
    const wasBusy = this.#source.owner.isBusy;
    if (this.#source.drain()) this.#state = State.Collecting;
    else if (!wasBusy && !this.#source.owner.isBusy) this.#rest();
    else if (!this.#spins()) this.#sleep();

    if (this.#state >= State.Napping) return;
    if (this.#looksLeft-- > 0 && now() < this.#yieldAt) void this.#lookAfterMicrotasks();
    else setImmediate(this.#beginSlice);
  }

  async #lookAfterMicrotasks(): Promise<void> {
    for (let count = 0; count < MICROTASKS_BETWEEN_LOOKS; count++) await undefined;
    this.#look();
  }

  #spinTill(time: number): void {
    this.#state = State.Spinning;
    this.#spinUntil = time;
  }

  #spins(): boolean {
    const { spinMs } = this.#settings;
    if (this.#source.last.runMs >= spinMs || this.#source.unclaimed >= NAP.leastDepth) return false;
    const time = now();
    if (this.#state !== State.Spinning) this.#spinTill(time + spinMs);
    return time < this.#spinUntil;
  }

  /** Sleeps or naps, unless an event came in before the notifier was armed. */
  #sleep(): void {
    const depth = this.#source.unclaimed;
    const naps = this.#state === State.Collecting && depth >= NAP.leastDepth;
    this.#notifier.arm(this.#wake, naps ? depth >> 1 : 0);
    if (this.#source.drain() || !this.#source.owner.isBusy) {
      this.#notifier.disarm();
      this.#state = State.Collecting;
      return;
    }
    this.#state = naps ? State.Napping : State.Sleeping;
    this.#ticking().ref();
    if (!naps) return;
    const napMs = Math.min(Math.max(this.#source.last.waitMs * NAP.shareOfWait, NAP.leastMs), NAP.mostMs);
    this.#nap = setTimeout(this.#wake, Math.floor(napMs));
  }

  #rest(): void {
    this.#state = State.Resting;
    this.#restedAt = now();
    this.#ticking().unref();
  }

  #ticking(): NodeJS.Timeout {
    this.#ticker ??= setInterval(this.#tick, TICK_MS);
    return this.#ticker;
  }

  readonly #tick = (): void => {
    this.#source.tick();
    const hasRested = this.#state !== State.Resting || now() - this.#restedAt > TICK_MS;
    if (this.#state >= State.Napping && hasRested && !this.#source.owner.isBusy) this.#stopTicking();
    else if (this.#source.owner.awaitsReader) this.#ticker?.unref();
  };

  #stopTicking(): void {
    clearInterval(this.#ticker);
    this.#ticker = undefined;
  }
}
