import { now } from '../../support/clock.js';
import type { Link } from '../link.js';

const TELL_EVERY_MS = 500;

/** Tells the pool, now and then, why a fork could not be offered to other threads. */
export class PinNotes {
  readonly #link: Link;
  #toldAt = -Infinity;

  constructor(link: Link) {
    this.#link = link;
  }

  note(exportName: string, reason: string): void {
    const time = now();
    if (time - this.#toldAt < TELL_EVERY_MS) return;
    this.#toldAt = time;
    this.#link.post({ type: 'fork-pinned', exportName, reason });
  }
}
