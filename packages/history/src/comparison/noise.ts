// Tells a change from noise. A change must be more than the luck of the draw, which shrinks as tasks are added, and
// more than a margin for what differs between two runs of the same code, which does not.
import type { Durations } from '../durations.js';

/** How far a figure must move: to more than `times` as much, and `plus` on top. */
export interface Margin {
  readonly times: number;
  readonly plus: number;
}

export const exceeds = (high: number, low: number, { times, plus }: Margin): boolean => high > low * times + plus;

/** In standard errors. Two such intervals of the same quantity miss each other less than once in a thousand. */
const INTERVAL = 2.5;

/** Where the true quantile lies, whatever the shape of the distribution. `null` if there are too few to say. */
export function quantileBounds(durations: Durations, share: number): [low: number, high: number] | null {
  const reach = INTERVAL * Math.sqrt((share * (1 - share)) / durations.count);
  if (share + reach >= 1) return null;
  return [durations.quantile(share - reach) ?? 0, durations.quantile(share + reach) ?? 0];
}

/** Whether a quantile of `high` is above that of `low`, beyond both chance and the margin. */
export function isQuantileAbove(high: Durations, low: Durations, share: number, margin: Margin): boolean {
  const [above, below] = [quantileBounds(high, share), quantileBounds(low, share)];
  if (!above || !below || above[0] <= below[1]) return false;
  return exceeds(high.quantile(share) ?? 0, low.quantile(share) ?? 0, margin);
}

/** Chi-squared with one degree of freedom passes this once in a thousand. */
const RARE = 10.83;

/** Whether two pairs of counts, such as failures and successes, differ in their shares. This is the G-test. */
export function sharesDiffer(first: [number, number], second: [number, number]): boolean {
  const all = first[0] + first[1] + second[0] + second[1];
  const terms = [first, second].flatMap((pair) =>
    pair.map((count, side) => {
      const expected = ((pair[0] + pair[1]) * (first[side] + second[side])) / all;
      return count > 0 ? 2 * count * Math.log(count / expected) : 0;
    }),
  );
  return terms.reduce((sum, term) => sum + term) > RARE;
}
