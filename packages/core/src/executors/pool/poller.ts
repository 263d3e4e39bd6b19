import { clearInterval, clearTimeout, setImmediate, setInterval, setTimeout } from 'node:timers';
import { now } from '../../support/clock.js';
import type { Notifier } from '../../transport/notifier.js';
import type { Settings } from './settings.js';

/** What the poller drives. */
export interface PollSource {
  /** Handles all waiting events, and returns whether there were any. */
  drain(): boolean;
  /** Whether there is work that must keep the process alive. */
  isBusy(): boolean;
  /** About how many tasks wait in the ring. */
  unclaimed(): number;
  /** How many tasks are in the ring, claimed or not. */
  inRing(): number;
  /** The run time of the task that ended last, how long it had waited, and the size of its arguments and result. */
  readonly last: { readonly runMs: number; readonly waitMs: number; readonly bytes: number };
  /** Called every {@link TICK_MS} while there is work, and once when there is none left. */
  tick(): void;
}

const TICK_MS = 50;
/**
 * How long the poller may go on looking before the event loop gets a turn, which costs more than a tiny task. Looks are
 * counted too, because a test may have frozen the clock.
 */
const SLICE = { ms: 0.25, mostLooks: 512 };
/** Enough for a result to reach the code that awaits it, through an async function or two. */
const MICROTASKS_BETWEEN_LOOKS = 6;
/** A nap delays results, so it lasts only a small part of the time that tasks wait in the queue anyway. */
const NAP = { leastMs: 1, mostMs: 8, shareOfWait: 1 / 4 };
const LEAST_DEPTH_FOR_NAP = 16;
/** A thread takes longer to copy more than this than a spin lasts, however short the run. */
const MOST_BYTES_FOR_SPIN = 64 * 1024;
/** Many slow tasks at once, as with I/O, end so often that the shortest nap saves wake-ups and adds little to each. */
const MANY_ASYNC = { leastRunMs: 8, leastEndingPerMs: 4 };

/**
 * Decides when the main thread looks for results. While they come quickly it looks again as soon as the code that
 * awaited the last ones has run. While the threads have a deep queue or many async tasks it naps, and takes results in
 * batches. Otherwise it sleeps until a thread notifies it.
 */
export class Poller {
  readonly #source: PollSource;
  readonly #notifier: Notifier;
  readonly #settings: Pick<Settings, 'spinMs'>;
  #isPolling = false;
  #isListening = false;
  #hadEvents = false;
  /** 0 until a turn finds nothing. */
  #spinUntil = 0;
  #restedAt = 0;
  #yieldAt = 0;
  #looksLeft = 0;
  #nap: NodeJS.Timeout | undefined;
  /** Also what keeps the process alive: neither the threads nor a wait on the notifier do. */
  #ticker: NodeJS.Timeout | undefined;

  constructor(source: PollSource, notifier: Notifier, settings: Pick<Settings, 'spinMs'>) {
    this.#source = source;
    this.#notifier = notifier;
    this.#settings = settings;
  }

  /** Has the poller look again on the next turn of the event loop. */
  kick(): void {
    this.#spinUntil = 0;
    if (this.#isPolling) return;
    this.#startPolling();
    // After a pause the threads are asleep, and a spin would mostly burn the time that one takes to wake.
    if (now() - this.#restedAt > this.#settings.spinMs) this.#spinUntil = this.#restedAt;
    setImmediate(this.#freshPoll);
  }

  /** Ends the wait on the notifier, which would otherwise hold the pool's memory for ever. */
  close(): void {
    clearInterval(this.#ticker);
    this.#ticker = undefined;
    this.#notifier.endWait();
  }

  #startPolling(): void {
    this.#isPolling = true;
    this.#notifier.disarm();
    clearTimeout(this.#nap);
    this.#nap = undefined;
  }

  readonly #wake = (): void => {
    if (this.#isPolling) return;
    this.#startPolling();
    this.#freshPoll();
  };

  readonly #notified = (): void => {
    this.#isListening = false;
    this.#wake();
  };

  readonly #freshPoll = (): void => {
    this.#yieldAt = now() + SLICE.ms;
    this.#looksLeft = SLICE.mostLooks;
    this.#poll();
  };

  async #pollAfterMicrotasks(): Promise<void> {
    for (let count = 0; count < MICROTASKS_BETWEEN_LOOKS; count++) await undefined;
    this.#poll();
  }

  #pollAgain(): void {
    if (this.#looksLeft-- > 0 && now() < this.#yieldAt) void this.#pollAfterMicrotasks();
    else setImmediate(this.#freshPoll);
  }

  #poll(): void {
    // Forks can end without an event, so the poller rests only after a drain that began with no work left.
    const wasBusy = this.#source.isBusy();
    if (this.#source.drain()) {
      this.#hadEvents = true;
      this.#spinUntil = 0;
      this.#pollAgain();
    } else if (!wasBusy && !this.#source.isBusy()) {
      this.#rest();
    } else if (this.#shouldSpin() || !this.#sleep()) {
      this.#pollAgain();
    }
  }

  #shouldSpin(): boolean {
    const { spinMs } = this.#settings;
    const { runMs, bytes } = this.#source.last;
    if (runMs >= spinMs || bytes > MOST_BYTES_FOR_SPIN || this.#source.unclaimed() >= LEAST_DEPTH_FOR_NAP) return false;
    const time = now();
    this.#spinUntil ||= time + spinMs;
    return time < this.#spinUntil;
  }

  /** Returns false if an event came in before the notifier was armed. */
  #sleep(): boolean {
    if (!this.#isListening) void this.#notifier.listen().then(this.#notified);
    this.#isListening = true;
    const depth = this.#source.unclaimed();
    const isDeep = depth >= LEAST_DEPTH_FOR_NAP;
    const naps = this.#hadEvents && (isDeep || this.#hasManyAsyncTasks(depth));
    if (naps) this.#notifier.armForNap(isDeep ? depth >> 1 : 0);
    else this.#notifier.arm();
    if (this.#source.drain() || !this.#source.isBusy()) {
      this.#hadEvents = true;
      this.#notifier.disarm();
      return false;
    }
    const napMs = Math.min(Math.max(this.#source.last.waitMs * NAP.shareOfWait, NAP.leastMs), NAP.mostMs);
    if (naps) this.#nap = setTimeout(this.#wake, isDeep ? Math.floor(napMs) : NAP.leastMs);
    this.#ticker ??= setInterval(this.#tick, TICK_MS);
    this.#ticker.ref();
    this.#isPolling = false;
    this.#hadEvents = false;
    return true;
  }

  #hasManyAsyncTasks(unclaimed: number): boolean {
    const { runMs } = this.#source.last;
    return runMs >= MANY_ASYNC.leastRunMs && this.#source.inRing() - unclaimed >= MANY_ASYNC.leastEndingPerMs * runMs;
  }

  #rest(): void {
    this.#ticker ??= setInterval(this.#tick, TICK_MS);
    this.#ticker.unref();
    this.#restedAt = now();
    this.#isPolling = false;
  }

  readonly #tick = (): void => {
    this.#source.tick();
    if (this.#source.isBusy() || this.#isPolling) return;
    clearInterval(this.#ticker);
    this.#ticker = undefined;
  };
}
