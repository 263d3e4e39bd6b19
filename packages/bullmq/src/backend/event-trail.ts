import { randomUUID } from 'node:crypto';
import { batch } from '../redis/client.js';
import type { Keys } from '../redis/layout.js';
import type { Session } from './session.js';

/** The place before every event. */
export const NO_EVENT = '0-0';

/** Compares two ids of stream entries. */
export function isAfter(a: string, b: string): boolean {
  const [[aTime, aCount], [bTime, bCount]] = [a, b].map((id) => id.split('-').map(Number));
  return aTime > bTime || (aTime === bTime && aCount > bCount);
}

/**
 * How far a submitter has read the queue's events, from one session to the next. It tells a job that Redis has lost,
 * which must be stored again, from one that may have ended unseen and been cleaned up, which must not.
 */
export class EventTrail {
  /** The last event that was read. */
  cursor = NO_EVENT;
  /** Whether events were trimmed before they were read. It stays set until every missing job has been judged. */
  hasGap = false;
  readonly #keys: Keys;
  #epoch: unknown = null;
  #markedOn: Session | undefined;

  constructor(keys: Keys) {
    this.#keys = keys;
  }

  /** Call it before jobs are stored, so that an executor that only watches writes nothing. */
  markEpoch(session: Session): void {
    if (this.#markedOn === session) return;
    this.#markedOn = session;
    const { epoch } = this.#keys;
    batch(session.redis, [
      ['set', epoch, randomUUID(), 'NX'],
      ['get', epoch],
    ]).then(
      ([, value]) => {
        this.#epoch = value;
      },
      // The jobs that follow meet the same trouble, and report it.
      () => {
        this.#markedOn = undefined;
      },
    );
  }

  /** Begins a session where the last one ended if `isWaiting`, or else at the newest event, which it returns. */
  async resume({ reader }: Session, isWaiting: boolean): Promise<string> {
    const stream = this.#keys.bull('events');
    const [epoch, hasStream, [oldest], [newest]] = await Promise.all([
      reader.get(this.#keys.epoch),
      reader.exists(stream),
      reader.xrange(stream, '-', '+', 'COUNT', 1),
      reader.xrevrange(stream, '+', '-', 'COUNT', 1),
    ]);
    const isTrimmed = hasStream > 0 && (!oldest || isAfter(oldest[0], this.cursor));
    this.hasGap = isWaiting && epoch !== null && epoch === this.#epoch && (this.hasGap || isTrimmed);
    this.#epoch = epoch;
    const last = newest?.[0] ?? NO_EVENT;
    // After a failover the stream can end before the cursor.
    if (!isWaiting || isAfter(this.cursor, last)) this.cursor = last;
    return last;
  }
}
