import { BEAT_MS, type Reply, type SharedState, STACK_SPACING_MS, type WatchdogNews } from '../protocol.js';
import { RateLimit } from '../rate-limit.js';

/** When a stall's first two stacks are due, as shares of `blockedMs`. Each later one is due at twice the age. */
const FIRST_STACK = 0.15;
const SECOND_STACK = 0.5;
/** Lateness below this is the ordinary play of a timer. */
const LATE_MS = 20;

/** The clock of core's `now()`, without loading core into this thread. */
const now = (): number => Number(process.hrtime.bigint()) / 1e6;

/** Takes the stack of the monitor's thread while its heartbeat stands still. */
export function watch(
  shared: SharedState,
  blockedMs: number,
  takeStack: () => Promise<Reply>,
  tell: (news: WatchdogNews) => void,
): void {
  // Apart, so that many short stalls cannot use up the stacks of a long one.
  const shortStalls = new RateLimit(3, STACK_SPACING_MS);
  const longStalls = new RateLimit(6, STACK_SPACING_MS);
  let stallSince = 0;
  let dueAgeMs = 0;
  let isAsking = false;

  const ask = async (askedAt: number): Promise<void> => {
    isAsking = true;
    const reply = await takeStack();
    isAsking = false;
    tell({ type: 'stack', askedAt, answeredAt: now(), reply });
  };

  const look = (wakeAt: number): void => {
    const at = now();
    const { beatAt } = shared;
    const isLate = at - wakeAt > LATE_MS;
    if (isLate) tell({ type: 'late', from: wakeAt, to: at });
    shared.lookedAt = at;
    if (beatAt !== stallSince) [stallSince, dueAgeMs] = [beatAt, FIRST_STACK * blockedMs];
    const ageMs = at - beatAt - BEAT_MS;
    if (beatAt > 0 && ageMs >= dueAgeMs && !isAsking) {
      const limit = ageMs < SECOND_STACK * blockedMs ? shortStalls : longStalls;
      if (limit.take(at)) void ask(at);
      dueAgeMs = Math.max(2 * ageMs, SECOND_STACK * blockedMs);
    }
    const sleepMs = ageMs < dueAgeMs ? Math.min(dueAgeMs - ageMs, 2 * BEAT_MS) : BEAT_MS;
    setTimeout(look, sleepMs, at + sleepMs);
  };
  look(now());
}
