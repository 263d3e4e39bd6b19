import { clearInterval, clearTimeout, setImmediate, setInterval, setTimeout } from 'node:timers';
import { now } from '../../support/clock.js';
import type { Notifier } from '../../transport/notifier.js';

/** What the poller drives. */
export interface PollSource {
  /** Handles all waiting events, and returns whether there were any. */
  drain(): boolean;
  /** Whether there is work that must keep the process alive. */
  isBusy(): boolean;
  /** About how many tasks wait in the ring. */
  unclaimed(): number;
  /** The run time of the task that ended last, and how long it had waited. */
  readonly last: { readonly runMs: number; readonly waitMs: number };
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

/**
 * Decides when the main thread looks for results. While they come quickly it looks again as soon as the code that
 * awaited the last ones has run. While the threads have a deep queue it naps, and takes results in
 * batches. Otherwise it sleeps until a thread notifies it.
 */
export class Poller {
  readonly #source: PollSource;
  readonly #notifier: Notifier;
  readonly #spinMs: number;
  #isPolling = false;
  #isListening = false;
  #hadEvents = false;
  /** 0 until a turn finds nothing. */
  #spinUntil = 0;
  #yieldAt = 0;
  #looksLeft = 0;
  #nap: NodeJS.Timeout | undefined;
  /** Also what keeps the process alive: neither the threads nor a wait on the notifier do. */
  #ticker: NodeJS.Timeout | undefined;

  constructor(source: PollSource, notifier: Notifier, spinMs: number) {
    this.#source = source;
    this.#notifier = notifier;
    this.#spinMs = spinMs;
  }

  /** Has the poller look again on the next turn of the event loop. */
  kick(): void {
    this.#spinUntil = 0;
    if (this.#isPolling) return;
    this.#startPolling();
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
    if (this.#source.last.runMs >= this.#spinMs || this.#source.unclaimed() >= LEAST_DEPTH_FOR_NAP) return false;
    const time = now();
    this.#spinUntil ||= time + this.#spinMs;
    return time < this.#spinUntil;
  }

  /** Returns false if an event came in before the notifier was armed. */
  #sleep(): boolean {
    if (!this.#isListening) void this.#notifier.listen().then(this.#notified);
    this.#isListening = true;
    const depth = this.#source.unclaimed();
    const naps = this.#hadEvents && depth >= LEAST_DEPTH_FOR_NAP;
    if (naps) this.#notifier.armForNap(depth >> 1);
    else this.#notifier.arm();
    if (this.#source.drain() || !this.#source.isBusy()) {
      this.#hadEvents = true;
      this.#notifier.disarm();
      return false;
    }
    const napMs = Math.min(Math.max(this.#source.last.waitMs * NAP.shareOfWait, NAP.leastMs), NAP.mostMs);
    if (naps) this.#nap = setTimeout(this.#wake, Math.floor(napMs));
    this.#ticker ??= setInterval(this.#tick, TICK_MS);
    this.#ticker.ref();
    this.#isPolling = false;
    this.#hadEvents = false;
    return true;
  }

  #rest(): void {
    this.#ticker ??= setInterval(this.#tick, TICK_MS);
    this.#ticker.unref();
    this.#isPolling = false;
  }

  readonly #tick = (): void => {
    this.#source.tick();
    if (this.#source.isBusy() || this.#isPolling) return;
    clearInterval(this.#ticker);
    this.#ticker = undefined;
  };
}
