/** The median of `samples`, and their spread: half the range, as a share of the median. */
export function summarize(samples) {
  const sorted = samples.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  const median = (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
  return { median, spread: median === 0 ? 0 : (sorted.at(-1) - sorted[0]) / 2 / Math.abs(median), samples };
}

/** Three significant digits, with thousands separated. */
export const number = (value) => value.toLocaleString('en-US', { maximumSignificantDigits: 3 });

/** A summary as text, such as `48,200 tasks/s ±3%`. */
export function figure(summary, unit) {
  if (!summary) return undefined;
  const spread = summary.samples.length > 1 ? ` ±${Math.round(summary.spread * 100)}%` : '';
  return `${number(summary.median)}${unit && !unit.startsWith('%') ? ' ' : ''}${unit ?? ''}${spread}`;
}

/** One median over another, or `undefined` if either contender did not run. */
export const ratio = (a, b) => (a && b ? a.median / b.median : undefined);

/** How many milliseconds `work` takes. */
export async function timed(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}
